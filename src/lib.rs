//! A conformance tester for systems whose behaviour depends on data and time.
