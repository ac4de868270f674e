//! The typed indices of the parts of a network.

use index_vec::{IndexVec, define_index_type};

/// The location of each machine.
pub(crate) type Locations = IndexVec<MachineId, LocationId>;

define_index_type! {
    /// A position in `Network::machines`.
    pub(crate) struct MachineId = u32;
}

define_index_type! {
    /// A position in `Network::locations`.
    pub(crate) struct LocationId = u32;
}

define_index_type! {
    /// A position in `Network::edges`.
    pub(crate) struct EdgeId = u32;
}

define_index_type! {
    /// A position in `Network::channels`.
    pub(crate) struct ChannelId = u32;
}

define_index_type! {
    /// A position in the `Ports` of a network or of a test case.
    pub(crate) struct PortId = u32;
}
