//! A generated test case, with the name that it is saved under.

use crate::testcase::TestCase;

/// A generated test case, with a name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NamedCase {
    /// The name is the same for the same request, unique within a `Cover`, and safe for a file.
    pub name: String,
    /// The test case itself.
    pub case: TestCase,
}
