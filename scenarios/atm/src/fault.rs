//! The bugs that the ATM can be given.

/// A bug of the ATM. Each breaks the model within 8 events, if the fee is not 0.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The correct ATM; an empty name means the same
    #[value(alias = "")]
    None,
    /// Pays one too much
    WrongCash,
    /// Also takes the fee out of the cash
    FeeFromCash,
    /// Subtracts the fee from the debit instead of adding it
    FeeSubtracted,
    /// Charges the fees of earlier withdrawals again
    FeeAccumulates,
    /// Gives the bank another ATM's id
    WrongAtmId,
    /// Uses its first request id for every withdrawal
    StaleRequestId,
    /// Rejects the smallest allowed amount, 10
    RejectsMinimum,
    /// Rejects the largest allowed amount, 1000
    RejectsMaximum,
    /// Pays although the bank refuses
    PaysOnRefusal,
    /// Takes the answer to another request for its own
    IgnoresRequestId,
    /// Pays twice
    DoubleCash,
    /// Swaps the request id and the ATM id in a log entry
    SwappedLog,
    /// Sends the debit 0.6 units past its deadline
    SlowDebit,
    /// Pays 0.6 units past its deadline
    SlowCash,
    /// Gives up on the bank 1 unit too soon
    EarlyAbort,
    /// Gives up on the bank 0.6 units past its deadline
    LateAbort,
    /// Never pays
    NoCash,
    /// Waits for the bank for ever
    NoAbort,
    /// Does not log an answer that is not its own
    NoLog,
    /// Does not tell the client that the bank refused
    SilentRefusal,
}
