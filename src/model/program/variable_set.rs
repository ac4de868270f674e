//! Sets of a network's variables, as bits.

/// Positions in the list of variables.
#[derive(Clone, Debug, Default)]
pub(super) struct VariableSet(Vec<u64>);

impl VariableSet {
    pub(super) fn contains(&self, variable: usize) -> bool {
        self.0.get(variable / 64).is_some_and(|word| word >> (variable % 64) & 1 == 1)
    }

    pub(super) fn insert(&mut self, variable: usize) {
        self.0.resize(self.0.len().max(variable / 64 + 1), 0);
        self.0[variable / 64] |= 1 << (variable % 64);
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.add_except(other, &Self::default());
    }

    /// Adds those of `other` that are not `excepted`. True if any was new.
    pub(super) fn add_except(&mut self, other: &Self, excepted: &Self) -> bool {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        let mut has_grown = false;
        for (at, (own, added)) in self.0.iter_mut().zip(&other.0).enumerate() {
            let new = added & !excepted.0.get(at).unwrap_or(&0) & !*own;
            has_grown |= new != 0;
            *own |= new;
        }
        has_grown
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len() * 64).filter(|it| self.contains(*it))
    }
}
