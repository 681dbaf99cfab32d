"""Views for teaching: the table as text or a picture, the page that explains it, and notebook support."""
