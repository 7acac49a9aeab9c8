"""Tags on TF or in markers, their whole poses, and the mistakes that are made with cameras."""
