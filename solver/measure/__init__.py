"""Sites on a travel model to times, shares and shapes."""
