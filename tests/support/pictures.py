"""What a picture says."""

from xml.etree import ElementTree


def texts_of(name):
    return [text.text for text in ElementTree.parse(name).iterfind(".//{*}text")]
