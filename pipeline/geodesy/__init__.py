"""Pure maths on arrays: angles, frames, fits and coordinate geometry."""
