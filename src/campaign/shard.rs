//! One of the parts into which a campaign is split.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const MAX_SHARDS: usize = 10_000;

/// Shard `index` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Shard {
    pub(super) count: usize,
    pub(super) index: usize,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { index: 1, count: 1 };

    /// This shard and the others of its split.
    pub(super) fn all(self) -> impl Iterator<Item = Self> {
        (1..=self.count).map(move |index| Self { index, ..self })
    }

    /// The shard of each name. The names are dealt out in sorted order, so the order of the files
    /// has no effect: of two shards, the first gets `a` and `c`, and the second `b`.
    pub(super) fn deal(self, names: &[&str]) -> Vec<usize> {
        let mut sorted = names.to_vec();
        sorted.sort_unstable();
        names.iter().map(|name| sorted.partition_point(|it| it < name) % self.count + 1).collect()
    }
}

/// A text that names no shard.
#[derive(Debug, thiserror::Error)]
#[error("expected I/N, such as 1/4, where 1 ≤ I ≤ N ≤ {MAX_SHARDS}")]
pub(crate) struct NoShard;

impl FromStr for Shard {
    type Err = NoShard;

    fn from_str(text: &str) -> Result<Self, NoShard> {
        let numbers = text.split_once('/');
        match numbers.map(|(index, count)| (index.trim().parse(), count.trim().parse())) {
            Some((Ok(index), Ok(count))) if (1..=count).contains(&index) && count <= MAX_SHARDS => {
                Ok(Self { index, count })
            }
            _ => Err(NoShard),
        }
    }
}

impl TryFrom<String> for Shard {
    type Error = NoShard;

    fn try_from(text: String) -> Result<Self, NoShard> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn shards_are_even_and_ignore_the_order(
            names in prop::collection::hash_set("[a-c/#]{1,5}", 0..40),
            count in 1..8usize,
        ) {
            let mut names: Vec<&str> = names.iter().map(String::as_str).collect();
            let shard = Shard { index: 1, count };
            let mut dealt = shard.deal(&names);
            for Shard { index, .. } in shard.all() {
                let size = dealt.iter().filter(|it| **it == index).count();
                prop_assert!((names.len() / count..=names.len().div_ceil(count)).contains(&size));
            }
            names.reverse();
            dealt.reverse();
            prop_assert_eq!(shard.deal(&names), dealt);
        }
    }
}
