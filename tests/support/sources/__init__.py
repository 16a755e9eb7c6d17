"""A team whose topics exist already: its schema registry, its records and its traffic."""
