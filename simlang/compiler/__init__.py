"""From a model's text to the core: `syntax`, then `check` to the `ir`, then `lower`."""
