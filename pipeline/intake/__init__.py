"""What a set of files holds: field records, control and design, with the job's corrections."""
