"""ISO 20022 messages: instructions and statements in, confirmations and advices out."""
