"""What has been seen of assets and done to them: from a log, or from one typed history."""
