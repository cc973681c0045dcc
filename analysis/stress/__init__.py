"""What breaks a plan: the policy stays fixed, with its own beliefs, while the study is varied."""
