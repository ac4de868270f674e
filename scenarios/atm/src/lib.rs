//! The paper's ATM and its bank.
