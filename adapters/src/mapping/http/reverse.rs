//! Makes the pattern for the messages that a template stands for.

use super::extra_parts::Extras;
use super::pattern::{HttpPattern, Place};
use super::template::{Body, HttpTemplate, Pairs, Start};
use crate::mapping::reversal::{Extent, Reversal};
use crate::mapping::text_template::{Part, literals};

fn named(place: fn(String) -> Place, pairs: &Pairs) -> impl Iterator<Item = (Place, &[Part])> {
    pairs.iter().map(move |(name, parts)| (place(name.clone()), &parts[..]))
}

impl HttpTemplate {
    pub(in crate::mapping) fn reversed(
        &self,
        reversal: &mut Reversal,
    ) -> Result<HttpPattern, regex::Error> {
        let headers = self.headers.iter().map(|(name, _)| name.clone()).collect();
        let mut extras = Extras { headers, parameters: None, fields: None };
        let mut places: Vec<(Place, &[Part])> = Vec::new();
        match &self.start {
            Start::Request { method, path, query } => {
                let has_query = literals(path).any(|it| it.contains('?'));
                extras.parameters = (!has_query).then_some(query.len());
                places.push((Place::Method, method));
                places.push((if has_query { Place::Target } else { Place::Path }, path));
                places.extend(named(Place::Query, query));
            }
            Start::Response { status } => places.push((Place::Status, status)),
        }
        places.extend(named(Place::Header, &self.headers));
        match (&self.body, &self.start) {
            (Body::Text(text), _) => places.push((Place::Body, text)),
            (Body::Form(form), _) => {
                extras.fields = Some(form.len());
                places.extend(named(Place::Form, form));
            }
            (Body::None, Start::Request { .. }) => extras.fields = Some(0),
            // A real server adds a page of its own to a bare status.
            (Body::None, Start::Response { .. }) | (Body::Json(_), _) => {}
        }
        reversal.count_literal(places.len());
        let text = |(place, parts)| {
            let is_path = matches!(place, Place::Path | Place::Target);
            Ok((place, reversal.text(parts, if is_path { Extent::Segment } else { Extent::Any })?))
        };
        let texts = places.into_iter().map(text).collect::<Result<_, _>>()?;
        let json = match &self.body {
            Body::Json(json) => Some(json.reversed(reversal)?),
            _ => None,
        };
        Ok(HttpPattern { texts, json, extras: Some(extras), is_for_interim: false })
    }
}
