//! The messages of the model, and their JSON.

use dashu_int::IBig;
use serde_json::{Value, json};

pub const ATM_ID: u8 = 7;

/// The status with which the bank accepts a debit.
pub const ACCEPT: IBig = IBig::ONE;

/// The bank's answer to a debit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    pub request: IBig,
    pub status: IBig,
    pub atm: IBig,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    /// A withdrawal, and the time units that the bank has to answer in.
    Transc {
        amount: IBig,
        bound: IBig,
    },
    Debit {
        request: IBig,
        total: IBig,
        atm: IBig,
    },
    Auth(Answer),
    Cash(IBig),
    Log(Answer),
    Abort,
}

impl Message {
    /// Reads a message that the ATM or the bank can receive.
    pub fn parse(line: &[u8]) -> Option<Self> {
        let object: Value = serde_json::from_slice(line).ok()?;
        let args = object["args"].as_array()?.iter().map(integer);
        let args: Vec<_> = args.collect::<Option<_>>()?;
        match object["port"].as_str()? {
            "Transc" => {
                let [amount, bound] = args.try_into().ok()?;
                Some(Self::Transc { amount, bound })
            }
            "Debit" => {
                let [request, total, atm] = args.try_into().ok()?;
                Some(Self::Debit { request, total, atm })
            }
            "Auth" => {
                let [request, status, atm] = args.try_into().ok()?;
                Some(Self::Auth(Answer { request, status, atm }))
            }
            _ => None,
        }
    }

    pub fn to_json(&self) -> Value {
        let (port, args) = match self {
            Self::Transc { amount, bound } => ("Transc", vec![amount, bound]),
            Self::Debit { request, total, atm } => ("Debit", vec![request, total, atm]),
            Self::Auth(it) => ("Auth", vec![&it.request, &it.status, &it.atm]),
            Self::Cash(amount) => ("Cash", vec![amount]),
            Self::Log(it) => ("Log", vec![&it.request, &it.status, &it.atm]),
            Self::Abort => ("Abort", vec![]),
        };
        let number = |arg: &&IBig| arg.to_string().parse().map_or(Value::Null, Value::Number);
        json!({"port": port, "args": args.iter().map(number).collect::<Value>()})
    }

    pub fn to_line(&self) -> Vec<u8> {
        format!("{}\n", self.to_json()).into_bytes()
    }
}

fn integer(value: &Value) -> Option<IBig> {
    match value {
        Value::Number(number) => number.as_str().parse().ok(),
        Value::String(text) => text.parse().ok(),
        _ => None,
    }
}
