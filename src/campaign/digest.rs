//! Hashes that results folders and recorded seeds rest on. They must never change.

use sha2::{Digest, Sha256};

/// The first eight bytes of the SHA-256 of `parts`, each followed by a zero byte.
fn digest(parts: impl IntoIterator<Item: AsRef<str>>) -> u64 {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update(part.as_ref());
        hasher.update([0]);
    }
    hasher.finalize()[..8].iter().fold(0, |hash, &byte| hash << 8 | u64::from(byte))
}

pub(super) fn fingerprint(parts: impl IntoIterator<Item: AsRef<str>>) -> String {
    format!("{:016x}", digest(parts))
}

/// The seed of one attempt, counted from 1, of the run `name`. It depends on nothing else, so
/// neither sharding nor the order of runs changes it. It has at most nine digits, to be typed.
pub(crate) fn run_seed(campaign: u64, name: &str, attempt: usize) -> u64 {
    digest([&campaign.to_string(), name, &attempt.to_string()]) % 1_000_000_000
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seeds_are_fixed_for_ever() {
        // From `printf '%s\0' 7 atm/pay 1 | sha256sum`.
        assert_eq!(run_seed(7, "atm/pay", 1), 0x28fe_bc7f_1d22_9071 % 1_000_000_000);
    }
}
