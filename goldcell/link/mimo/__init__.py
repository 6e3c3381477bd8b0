"""The NGH-like MIMO link."""
