"""What a survey will give, judged before it is measured."""
