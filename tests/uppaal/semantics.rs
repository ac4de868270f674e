//! UPPAAL's semantics, and who is blamed for what.

use crate::writer::{Model, template, walk_against_itself};

/// The server answers within 2 to 5. The client asks within 10, and listens only up to 4.
fn conversation() -> Model {
    let server = template(
        "Server",
        &[
            "Idle -> Busy;;; ask?; x = 0",
            "Busy; x <= 5",
            "Busy -> Idle;; x >= 2; answer!; v = v + 1",
        ],
    );
    let client = template(
        "Client",
        &[
            "Idle; x < 10",
            "Idle -> Asked; n : int[1,3]; x >= 1; ask!; v = n, x = 0",
            "Asked; x <= 20",
            "Asked -> Idle;; x <= 4; answer?; x = 0",
        ],
    );
    Model::new(
        "chan ask, answer; int v;",
        &[server, client],
        "Server, Client",
        "input ask(v); output answer(v);",
    )
}

#[test]
fn only_the_systems_breaches_fail() {
    conversation().judges(&[
        ("1 ask 2, 2 answer 3, 9.9", "PASS"),
        ("1 ask 2, 5", "PASS"),
        ("1 ask 2, 5.1", "FAIL_DURATION"),
        ("1 ask 2, 6 answer 3", "FAIL_DURATION"),
        ("1 ask 2, 1 answer 3", "FAIL_OUTPUT"),
        ("1 ask 2, 2 answer 4", "FAIL_OUTPUT"),
        ("1 ask 2, 4.5 answer 3", "INCONCLUSIVE_OUTPUT"),
        ("10", "INCONCLUSIVE_DURATION"),
        ("11 ask 1", "INCONCLUSIVE_DURATION"),
        ("11 answer 1", "INCONCLUSIVE_DURATION"),
        ("0.5 ask 1", "INCONCLUSIVE_INPUT_UNSPECIFIED"),
        ("1 ask 4", "INCONCLUSIVE_INPUT_UNSPECIFIED"),
    ]);
}

#[test]
fn of_two_missed_deadlines_the_first_decides() {
    let model = |system: u32, environment: u32| {
        let server = template("Server", &[&format!("A; x <= {system}"), "A -> B;;; tell!"]);
        let client = template("Client", &[&format!("A; x <= {environment}"), "A -> B;;; tell?"]);
        Model::new("chan tell;", &[server, client], "Server, Client", "output tell();")
    };
    model(5, 6).judges(&[("1000", "FAIL_DURATION")]);
    model(6, 5).judges(&[("1000", "INCONCLUSIVE_DURATION")]);
    model(5, 5).judges(&[("1000", "INCONCLUSIVE_DURATION")]);
}

#[test]
fn an_input_that_may_have_been_late_excuses_what_follows() {
    let verdict = |trace| conversation().replay(trace, &["--tolerance", "0.1"])["verdict"].clone();
    assert_eq!(verdict("5 ask 2, 3 answer 9"), "FAIL_OUTPUT");
    assert_eq!(verdict("9.95 ask 2, 3 answer 9"), "INCONCLUSIVE_TIMING");
}

#[test]
fn urgency_and_commitment_stop_time() {
    let first =
        template("First", &["A -> B;;; go?", "B; committed", "B -> C;;; one!", "C -> D;;; hurry!"]);
    let second = template(
        "Second",
        &[
            "A -> A;;; two!",
            "A -> B;; ready; hurry?",
            "B; urgent",
            "B -> C;;; three!",
            "A -> A;;; set?; ready = true",
        ],
    );
    let declarations = "chan go, set, one, two, three; urgent chan hurry; bool ready;";
    Model::new(
        declarations,
        &[first, second],
        "First, Second",
        "input go(), set(); output one(), two(), three();",
    )
    .judges(&[
        ("1 go, 0 one, 0 two, 9 set, 0 three, 9", "PASS"),
        ("1 go, 0", "PASS"),
        ("1 go, 0 two", "FAIL_OUTPUT"),
        ("1 go, 0.1 one", "FAIL_DURATION"),
        ("1 go, 0 one, 1 set, 0.1", "FAIL_DURATION"),
    ]);
}

#[test]
fn a_broadcast_reads_every_guard_first_and_updates_in_order() {
    let sender = template("Sender", &["A -> B;;; all!; v = 1", "B -> C;;; tell!"]);
    let listener = template(
        "Listener(const int[1,8] id)",
        &["A -> A;; v == 0 && x >= id; all?; v = v * 2 + id % 2"],
    );
    let declarations = "broadcast chan all; chan tell; int v;";
    Model::new(declarations, &[sender, listener], "Sender, Listener", "output all(v), tell(v);")
        .judges(&[
            ("0.5 all 1, 1 tell 1", "PASS"),
            ("3 all 1, 1 tell 13", "PASS"),
            ("6.5 all 1, 1 tell 106", "PASS"),
            ("6.5 all 1, 1 tell 53", "FAIL_OUTPUT"),
        ]);
}

#[test]
fn a_wide_open_input_indexes_loops_and_masks() {
    let declarations = "chan put, get; int[-1,511] v; const int table[4] = {5, 6, 7, 8};
        int bits() { int n = 0, rest = v; while (rest > 0) { n += rest & 1; rest >>= 1; } return n; }";
    let server = template(
        "Server",
        &[
            "A -> B;; v >= 0; put?",
            "B -> A;; v >= 100; get!; v = bits()",
            "B -> A;; v < 100; get!; v = table[v]",
        ],
    );
    let model = Model::new(declarations, &[server], "Server", "input put(v); output get(v);");
    model.judges(&[
        ("1 put 2, 1 get 7, 1 put 341, 1 get 5", "PASS"),
        ("1 put 255, 1 get 7", "FAIL_OUTPUT"),
        ("1 put -1", "INCONCLUSIVE_INPUT_UNSPECIFIED"),
        ("1 put 4, 1 get 0", "ERROR"),
    ]);
    let reason = model.replay("1 put 4, 1 get 0", &[])["reason"].to_string();
    assert!(reason.contains("the index in `table[v]` is outside the range [0, 3]"), "{reason}");
}

#[test]
fn a_long_counter_and_a_wide_select_keep_their_values() {
    let counter = template(
        "Counter",
        &[
            "A; x <= 1",
            "A -> A;; x == 1;; n++, x = 0",
            "A -> A; k : int[0,30000]; k > n; tell!; v = k - n",
        ],
    );
    Model::new("chan tell; int n, v;", &[counter], "Counter", "output tell(n, v);").judges(&[
        ("300.5 tell 300 29700", "PASS"),
        ("300.5 tell 300 29701", "FAIL_OUTPUT"),
        ("300.5 tell 299 1", "FAIL_OUTPUT"),
    ]);
}

#[test]
fn a_clock_is_not_forgotten_while_a_variable_bound_can_reach_it() {
    let timer = template(
        "Timer",
        &[
            "A -> B;;;",
            "A -> C;;;",
            "B -> B;;; tick!",
            "C -> C;;; tick!",
            "B -> A;; x == limit; ring!",
        ],
    );
    Model::new(
        "chan tick, ring; int[0,50] limit = 40;",
        &[timer],
        "Timer",
        "output tick(), ring();",
    )
    .judges(&[("30 tick, 10 ring", "PASS"), ("30 tick, 11 ring", "FAIL_OUTPUT")]);
}

#[test]
fn a_walk_keeps_the_deadlines_that_only_an_input_can_meet() {
    let server = template(
        "Server",
        &[
            "A -> B;;; ask?; x = 0",
            "B; x <= 3",
            "B -> C;; x >= 1; answer!; x = 0",
            "C; x < 2",
            "C -> A;;; thank?",
        ],
    );
    let client = template(
        "Client",
        &[
            "A; x <= 7",
            "A -> B;; x >= 6;; x = 0",
            "B; x <= 1",
            "B -> C;;; ask!",
            "C -> A;;; answer?; x = 0",
        ],
    );
    let model = Model::new(
        "chan ask, answer, thank;",
        &[server, client],
        "Server, Client",
        "input ask(), thank(); output answer();",
    );
    for options in [&["--seed", "1"][..], &["--seed", "2", "--tolerance", "0.01"]] {
        let result =
            walk_against_itself(&model.0, "model.xml", &[options, &["--steps", "24"]].concat());
        assert_eq!(result["verdict"], "PASS", "{result}");
        assert!(result["steps"].as_u64() >= Some(24), "{result}");
    }
}

#[test]
fn a_hidden_loop_that_may_reset_its_clock_at_any_time_does_not_hold_a_walk_up() {
    let watchdog = template("Dog", &["A; x <= 2", "A -> A;;;; x = 0", "A -> A;;; bark!"]);
    let model = Model::new("chan bark;", &[watchdog], "Dog", "output bark();");
    let result = walk_against_itself(&model.0, "model.xml", &["--steps", "5", "--seed", "1"]);
    assert_eq!((&result["verdict"], result["steps"].as_u64() >= Some(5)), (&"PASS".into(), true));
}

/// An environment that sends `ask` exactly every 5 units, with this `system`.
fn asked_periodically(system: &[&str]) -> Model {
    let client =
        template("Client", &["A; x <= 5", "A -> A;; x == 5; ask!; x = 0", "A -> A;;; answer?"]);
    let templates = [template("Server", system), client];
    Model::new("chan ask, answer;", &templates, "Server, Client", "input ask(); output answer();")
}

#[test]
fn an_input_that_is_due_at_an_instant_is_sent_then_despite_a_tolerance() {
    let model =
        asked_periodically(&["A -> B;;; ask?; x = 0", "B; x <= 2", "B -> A;; x >= 1; answer!"]);
    let options = ["--steps", "20", "--seed", "1", "--tolerance", "0.1"];
    let result = walk_against_itself(&model.0, "model.xml", &options);
    assert_eq!(result["verdict"], "PASS", "{result}");
}

#[test]
fn a_served_model_that_may_always_speak_lets_a_due_input_in() {
    let model = asked_periodically(&["A -> A;;; answer!", "A -> B;;; ask?", "B -> B;;; ask?"]);
    let result =
        walk_against_itself(&model.0, "model.xml", &["--reach", "Server.B", "--seed", "1"]);
    assert_eq!(result["verdict"], "PASS", "{result}");
}

#[test]
fn a_computed_index_stands_only_for_the_channels_that_it_can_give() {
    for index in ["next(0)", "fixed + 1", "fixed == 2 ? 0 : 1"] {
        let first = template(
            "First",
            &["A -> B;;; c[0]?; x = 0", "B; x <= 2", &format!("B -> A;;; c[{index}]!")],
        );
        let second =
            template("Second", &["A -> B;;; c[1]?; x = 0", "B; x <= 2", "B -> A;;; c[2]!"]);
        let declarations = "chan c[3]; int fixed; int next(int id) { return id + 1; }";
        Model::new(declarations, &[first, second], "First, Second", "input c[0](); output c[2]();")
            .judges(&[("1 c[0], 4 c[2]", "PASS"), ("1 c[0], 5", "FAIL_DURATION")]);
    }
}

#[test]
fn no_broadcast_goes_past_an_invalid_guard() {
    let sender = template("Sender", &["A -> B;;; tell!"]);
    let receiver = template("Receiver", &["A -> B;; d[i] == 0; tell?"]);
    let declarations = "broadcast chan tell; int d[2]; int i = 2;";
    Model::new(declarations, &[sender, receiver], "Sender, Receiver", "output tell();")
        .judges(&[("1 tell", "ERROR")]);
}
