"""RTK positions: screened, grouped into occupations, and meaned."""
