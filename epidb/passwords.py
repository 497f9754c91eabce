"""Keep passwords out of messages that repeat what a user typed."""

import re

HIDDEN = "***"
PLACEHOLDER = r"(?!(?:password|PASSWORD)\b)"
"""What stands for a password in an example, and is left as it is."""
IN_LOGIN = re.compile(rf"(\w(?::/+|;?//)[^\s:;/]*[:;]){PLACEHOLDER}\S+(?=@)")
IN_OPTION = re.compile(rf"((?i:pas+w\w*|pwd)=){PLACEHOLDER}[^\s&]+")


def hide_passwords(text: str) -> str:
    """Those of any address in the text, such as a URL that was given in place of a file."""
    return IN_OPTION.sub(rf"\1{HIDDEN}", IN_LOGIN.sub(rf"\1{HIDDEN}", text))
