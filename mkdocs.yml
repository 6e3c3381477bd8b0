site_name: goldcell
site_dir: build/site
use_directory_urls: false  # so that the built site opens from a folder
strict: true
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]
hooks:
  - scripts/site_hooks.py
validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
