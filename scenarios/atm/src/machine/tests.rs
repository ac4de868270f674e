use clap::ValueEnum;

use super::*;

/// Feeds `script`, inputs like `0.5 Transc 50 4` between commas, and gives the outputs likewise.
fn run(fee: u64, fault: Fault, script: &str) -> String {
    let (mut atm, mut outputs) = (Atm::new(fee, fault), Vec::new());
    let mut run_until = |atm: &mut Atm, end: f64| {
        while let Some(due) = atm.wake_at().filter(|&due| due <= end) {
            let json = atm.output(due).unwrap().message.to_json();
            let args = json["args"].as_array().unwrap().iter();
            let args: String = args.map(|arg| format!(" {arg}")).collect();
            outputs.push(format!("{due:.2} {}{args}", json["port"].as_str().unwrap()));
        }
    };
    for input in script.split(", ") {
        let words: Vec<_> = input.split(' ').collect();
        let line = format!(r#"{{"port":"{}","args":[{}]}}"#, words[1], words[2..].join(","));
        let now = words[0].parse().unwrap();
        run_until(&mut atm, now);
        atm.receive(now, Message::parse(line.as_bytes()).unwrap());
    }
    run_until(&mut atm, 1000.0);
    outputs.join(", ")
}

const PAID: &str = "0 Transc 50 4, 1 Auth 1 1 7";
const REFUSED: &str = "0 Transc 50 4, 1 Auth 1 0 7";
const UNANSWERED: &str = "0 Transc 50 4";
const STRAY: &str = "0 Transc 50 4, 1 Auth 9 1 7";
const TWICE: &str = "0 Transc 50 4, 1 Auth 1 1 7, 2 Transc 60 4";

#[test]
fn the_correct_atm_follows_the_figure() {
    let debit = "0.00 Debit 1 51 7";
    for (script, after_debit) in [
        (PAID, "1.00 Cash 50"),
        (REFUSED, "1.00 Abort"),
        (UNANSWERED, "4.30 Abort"),
        (STRAY, "1.00 Log 9 1 7, 4.30 Abort"),
        (TWICE, "1.00 Cash 50, 2.00 Debit 2 61 7, 6.30 Abort"),
        ("0 Transc 50 4, 1 Auth 1 1 8, 2 Auth 1 1 7", "1.00 Log 1 1 8, 2.00 Cash 50"),
        ("0 Transc 50 4, 3.99 Auth 1 1 7", "3.99 Cash 50"),
        ("0 Transc 50 4, 4 Auth 1 1 7", "4.30 Abort"),
        ("0 Transc 50 4, 5 Auth 1 1 7", "4.30 Abort, 5.00 Log 1 1 7"),
        ("0 Transc 50 4, 1 Transc 60 9, 2 Auth 1 1 7", "2.00 Cash 50"),
    ] {
        assert_eq!(run(1, Fault::None, script), format!("{debit}, {after_debit}"));
    }
}

#[test]
fn limits_are_inclusive_and_a_rejection_uses_up_an_id() {
    let script = "0 Transc 9 4, 1 Transc 1001 4, 2 Transc 10 3, 3 Transc 10 4, 9 Transc 1000 4";
    let expected = "0.00 Abort, 1.00 Abort, 2.00 Abort, \
                    3.00 Debit 4 10 7, 7.30 Abort, 9.00 Debit 5 1000 7, 13.30 Abort";
    assert_eq!(run(0, Fault::None, script), expected);
}

#[test]
fn integers_have_no_limit() {
    let huge = "9".repeat(400);
    let script = format!("0 Transc {huge} 4, 1 Transc 50 {huge}, 999 Auth -{huge} 1 7");
    let expected = format!("0.00 Abort, 1.00 Debit 2 51 7, 999.00 Log -{huge} 1 7");
    assert_eq!(run(1, Fault::None, &script), expected);
}

#[test]
fn an_answer_near_the_bound_has_the_bound_as_its_deadline() {
    let mut atm = Atm::new(1, Fault::None);
    let mut deadline = |now, line: &str| {
        atm.receive(now, Message::parse(line.as_bytes()).unwrap());
        atm.output(now).unwrap().deadline
    };
    assert_eq!(deadline(0.0, r#"{"port":"Transc","args":[50,4]}"#), 1.0);
    assert_eq!(deadline(3.5, r#"{"port":"Auth","args":[1,1,7]}"#), 4.0);
}

/// A script, and how the faulty ATM's outputs end, which the model does not allow.
fn symptom(fault: Fault) -> Option<(&'static str, &'static str)> {
    Some(match fault {
        Fault::None => return None,
        Fault::WrongCash => (PAID, "1.00 Cash 51"),
        Fault::FeeFromCash => (PAID, "1.00 Cash 49"),
        Fault::FeeSubtracted => (PAID, "Debit 1 49 7, 1.00 Cash 50"),
        Fault::FeeAccumulates => (TWICE, "1 51 7, 1.00 Cash 50, 2.00 Debit 2 62 7, 6.30 Abort"),
        Fault::WrongAtmId => (UNANSWERED, "Debit 1 51 8, 4.30 Abort"),
        Fault::StaleRequestId => (TWICE, "2.00 Debit 1 61 7, 6.30 Abort"),
        Fault::RejectsMinimum => ("0 Transc 10 4", "0.00 Abort"),
        Fault::RejectsMaximum => ("0 Transc 1000 4", "0.00 Abort"),
        Fault::PaysOnRefusal => (REFUSED, "1.00 Cash 50"),
        Fault::IgnoresRequestId => (STRAY, "1.00 Cash 50"),
        Fault::DoubleCash => (PAID, "1.00 Cash 50, 1.00 Cash 50"),
        Fault::SwappedLog => ("0 Auth 9 1 7", "0.00 Log 7 1 9"),
        Fault::SlowDebit => (UNANSWERED, "1.60 Debit 1 51 7, 4.30 Abort"),
        Fault::SlowCash => (PAID, "2.60 Cash 50"),
        Fault::EarlyAbort => (UNANSWERED, "3.00 Abort"),
        Fault::LateAbort => (UNANSWERED, "5.60 Abort"),
        Fault::NoCash => (PAID, "Debit 1 51 7"),
        Fault::NoAbort => (UNANSWERED, "Debit 1 51 7"),
        Fault::NoLog => (STRAY, "Debit 1 51 7, 4.30 Abort"),
        Fault::SilentRefusal => (REFUSED, "Debit 1 51 7"),
    })
}

#[test]
fn each_fault_shows() {
    for &fault in Fault::value_variants() {
        if let Some((script, ending)) = symptom(fault) {
            let outputs = run(1, fault, script);
            assert!(outputs.ends_with(ending), "{fault:?}: {outputs}");
            assert!(!run(1, Fault::None, script).ends_with(ending), "{fault:?}");
        }
    }
}
