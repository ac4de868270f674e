//! Links to a system under test.
