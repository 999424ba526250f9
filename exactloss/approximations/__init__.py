"""Named approximations and sampling estimates."""
