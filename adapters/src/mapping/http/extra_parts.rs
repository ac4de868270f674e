//! What a message may have beyond a template's own, and still be that template's message.

use crate::framing::Head;

/// The headers that change what a correct peer does. Any other, such as `User-Agent`, is harmless.
const TELLING: [&str; 12] = [
    "authorization",
    "content-encoding",
    "cookie",
    "if-match",
    "if-modified-since",
    "if-none-match",
    "if-range",
    "if-unmodified-since",
    "location",
    "range",
    "retry-after",
    "upgrade",
];

/// What a template has, to tell whether a captured message has more. `GET /a` with a `Range` header
/// is not the template `GET /a`: a correct server answers it differently.
#[derive(Clone, Debug)]
pub(super) struct Extras {
    /// The names of the headers that the template has.
    pub headers: Vec<String>,
    /// How many parameters the query has, unless the template's path holds the query.
    pub parameters: Option<usize>,
    /// How many fields the body has, if it is a form, or 0 if there is no body.
    pub fields: Option<usize>,
}

impl Extras {
    /// Whether a message has no telling header, query parameter or form field beyond the
    /// template's.
    pub fn allow(&self, head: &Head, body: &str) -> bool {
        let count = |pairs: &str| pairs.split('&').filter(|it| !it.is_empty()).count();
        let query = head.request.and_then(|(_, target)| target.split_once('?'));
        let is_own = |name: &str| self.headers.iter().any(|it| it.eq_ignore_ascii_case(name));
        TELLING.iter().all(|name| head.values(name).next().is_none() || is_own(name))
            && self.parameters.is_none_or(|it| it == query.map_or(0, |(_, query)| count(query)))
            && self.fields.is_none_or(|it| it == count(body))
    }
}
