//! Several machines, templates, rendezvous, choices and fresh values.

use super::{network, refusal};
use crate::model::indices::PortId;
use crate::model::{Model, Network, Urgency};

const LOCK: &str = include_str!("../../../../tests/models/lock.xlia");

/// Each move from the start, as its edges, its guard and its updates.
fn moves(network: &Network) -> Vec<String> {
    let moves = network.moves(&network.start()).into_iter().map(|it| {
        let edges: Vec<String> = it.edges.iter().map(|&edge| network.short_name(edge)).collect();
        format!("{}: {} {:?}", edges.join(" + "), it.effect.guard, it.effect.updates)
    });
    moves.collect()
}

fn ports(network: &Network) -> String {
    network.ports.names().collect::<Vec<_>>().join(" ")
}

fn variables(network: &Network) -> String {
    network.variables.iter().map(|it| it.var.name()).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_instance_has_its_own_names_and_fresh_values() {
    let lock = network(LOCK);
    assert_eq!(ports(&lock), "a.Ask a.Got a.Denied b.Ask b.Got b.Denied");
    assert_eq!(
        variables(&lock),
        "holder ttl last age a.want a.token a.waited b.want b.token b.waited"
    );
    let wins: Vec<_> =
        lock.edges.iter().filter(|it| it.name == "win").map(|it| &it.effect).collect();
    assert_eq!(format!("{:?} {:?}", wins[0].fresh, wins[1].fresh), "[a.token_new] [b.token_new]");
    assert_eq!(
        format!("{:?}", wins[1].updates),
        "{age: 0, b.token: b.token_new, holder: 2, last: b.token_new, ttl: b.want}"
    );
    assert!(lock.moves(&lock.start())[0].port.is_none());
}

#[test]
fn a_parameter_is_a_constant_unless_it_is_assigned() {
    let system = |instances: &str| {
        format!(
            "system S {{ model statemachine T {{
                @parameter: var int size; var int left = 7;
                @private: var array< int, size > slots = 0;
                state< start > q {{ transition t --> q {{ left -= size; }} }} }} {instances} }}"
        )
    };
    for arguments in ["2, 5", "left: 5, size: 2", "left = 5, 2", "size := 2, left := 5"] {
        let two = network(&system(&format!("instance statemachine< T > a( {arguments} );")));
        assert_eq!(format!("{:?}", two.initial), "{a.left: 5, a.slots[0]: 0, a.slots[1]: 0}");
        assert_eq!(moves(&two), ["t: true {a.left: a.left - 2}"]);
    }
    let with_body = network(&system("@instance: instance< model: T > a( 1 ) { left++; }"));
    assert_eq!(format!("{:?}", with_body.initial), "{a.left: 8, a.slots[0]: 0}");
    for (instances, expected) in [
        ("instance< T > a( 1, 2, 3 );", "T has only 2 parameters"),
        (
            "instance< T > a( sise: 1 );",
            "the parameter `sise` is not declared; did you mean `size`?",
        ),
        ("instance< U > a;", "the machine `U` is not declared; did you mean `T`?"),
        ("instance< T > a( 1 ); instance< T > a( 1 );", "`a` is already declared"),
        ("instance< T > a( true );", "machine a: expected a number, but this is true or false"),
        ("", "the template `T` has no instance"),
    ] {
        assert_eq!(refusal(&system(instances)), expected);
    }
}

#[test]
fn ports_are_qualified_only_where_they_must_be() {
    let two = network(
        "system S { port output Log; var int shared = 0;
            statemachine A { port input Go; port input Stop; var int x = 0;
                state< start > q { transition a --> q { output Log; shared := B.x + x; } } }
            statemachine B { port input Go; var int x = 1;
                state< start > q { transition b --> q { output Log; A.x := S.shared; } } } }",
    );
    assert_eq!(ports(&two), "Log A.Go Stop B.Go");
    assert_eq!(moves(&two), ["a: true {shared: A.x + B.x}", "b: true {A.x: shared}"]);
    assert_eq!(
        two.moves(&two.start()).iter().map(|it| it.port).collect::<Vec<_>>(),
        [Some(PortId::new(0)); 2]
    );
}

#[test]
fn a_rendezvous_runs_the_sender_and_then_the_receiver() {
    let system = |connectors: &str| {
        format!(
            "system S {{ var int g = 0;
            statemachine A {{ port output P( uint ); port output R( uint ); var int x = 0;
                state< start > q {{ transition p --> q {{ x++; output P( x ); g := 5; }}
                                    transition r --> q {{ output R( 3 ); }} }} }}
            model statemachine T {{ port input Q( int ); port input R( int ); var int y = 0;
                state< start > q {{ transition q --> q {{ input Q( y ); guard y < g; }}
                                    transition r --> q {{ input R; }} }} }}
            instance< T > b; instance< T > c;
            @com: {connectors} }}"
        )
    };
    let pairs = |connectors| {
        let lines = moves(&network(&system(connectors))).into_iter();
        let joint = lines.filter(|it| it.split(':').next().unwrap().contains('+'));
        joint
            .map(|it| it.split(':').next().unwrap().replace(".q.", "."))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let one = network(&system("connect< rdv > { output A->P; input b->Q; }"));
    assert_eq!(ports(&one), "R b.R c.Q c.R");
    assert_eq!(
        moves(&one)[0],
        "p + b.q.q: A.x >= -1 && A.x <= 3 {A.x: A.x + 1, b.y: A.x + 1, g: 5}"
    );
    for (connectors, expected) in [
        ("connect< rdv > { output A->P; input b->Q; input c->Q; }", "p + b.q, p + c.q"),
        ("connect< rdv > { output A.P; input T->Q; }", "p + b.q, p + c.q"),
        (
            "connect< rdv > { output A->P; input b->Q; } connector< rdv > n { input c->Q; output A->P; }",
            "p + b.q, p + c.q",
        ),
        (
            "connect< rdv > { output A->P; input b->Q; output A->R; input c->R; }",
            "p + b.q, A.r + c.r",
        ),
        ("connect< rdv > { output A->[ P, R ]; input { b->Q; } }", "p + b.q, A.r + b.q"),
        ("route< rdv > [ R ];", "A.r + b.r, A.r + c.r"),
    ] {
        assert_eq!(pairs(connectors), expected, "{connectors}");
    }
    for (connectors, expected) in [
        (
            "connect< rdv > { output A->P; }",
            "a rendezvous needs an output of one machine and an input of another",
        ),
        ("connect< rdv > { input A->P; output b->Q; }", "`P` is an output, not an input"),
        (
            "connect< rdv > { output A->P; input d->Q; }",
            "the machine `d` is not declared; did you mean `A`?",
        ),
        (
            "connect< rdv > { output A->P; input b->Q; } connect< env > { output A->P; }",
            "`P` is also connected to a machine",
        ),
    ] {
        assert_eq!(refusal(&system(connectors)), expected);
    }
    let unlike =
        system("connect< rdv > { output A->P; input b->Q; }").replace("P( uint )", "P( rat )");
    assert_eq!(refusal(&unlike), "`Q` cannot take what `P` carries: their parameters differ");
}

#[test]
fn else_is_enabled_when_no_sibling_can_be() {
    let choice = |transitions: &str| {
        network(&format!(
            "statemachine M {{ port input In( int ); port output Out( int ); var int x, n;
                state< start, choice > q {{ {transitions} }} }}"
        ))
    };
    assert_eq!(choice("").locations[0].urgency, Urgency::Urgent);
    for (transitions, expected) in [
        (
            "transition --> q { guard n > 3; } transition --> q { guard n < 0; } transition< else > e --> q;",
            "e: n >= 0 && n <= 3 {}",
        ),
        (
            "transition --> q { newfresh( x ); guard 0 < x < n; } transition< moc: else > e --> q;",
            "e: n <= 1 {}",
        ),
        (
            "transition --> q { output Out( n ); guard n > 0; } @e< simple & else > --> q { output Out( 0 ); }",
            "e: n <= 0 && $1 == 0 {}",
        ),
        (
            "transition --> q { input In( x ); guard 0 < x < n; } transition< else > e --> q { n++; }",
            "e: n <= 1 {n: n + 1}",
        ),
        (
            "transition --> q { input In( x ); guard x > 0; } transition< else > e --> q { input In; }",
            "e: $1 <= 0 {}",
        ),
    ] {
        assert_eq!(moves(&choice(transitions)).last().unwrap(), expected);
    }
}

#[test]
fn a_fresh_value_lies_within_its_type() {
    let fresh = network(
        "statemachine M { struct Job { var uint id; var bool urgent; } var Job[ 2 ] jobs;
            state< start > q { transition t --> q { newfresh( jobs[ 1 ] ); newfresh( jobs[ 1 ].id ); } } }",
    );
    assert_eq!(
        moves(&fresh),
        ["t: jobs[1].id_new >= 0 && jobs[1].id_new2 >= 0 \
          {jobs[1].id: jobs[1].id_new2, jobs[1].urgent: jobs[1].urgent_new}"]
    );
}

#[test]
fn spellings_that_are_easily_misread_get_a_warning() {
    let warnings = |statements: &str| {
        let text = format!(
            "statemachine M {{ port output Done; var int x = 0, y = 1; var bool[ 2 ] a = false;
                state< start > q {{ transition --> q {{ {statements} output Done; }} }} }}"
        );
        let warnings = Model::from_xlia(&text).unwrap().reader_warnings;
        warnings.iter().map(ToString::to_string).collect::<String>()
    };
    assert!(warnings("|,| { x := y; y := x; }").starts_with("2: `|,|` applies to the outer block"));
    assert_eq!(warnings("{|,| x := y; y := x; }"), "");
    assert!(warnings("guard !exists< it : a >( it ) && x > 0;").contains("goes on beyond `&&`"));
    assert_eq!(warnings("guard !( exists< it : a >( it ) ) && x > 0;"), "");
}

#[test]
fn what_would_be_passed_wrongly_between_machines_is_refused() {
    let popped = "system S { var fifo< int, 2 > ids = { 7, 8 };
        model statemachine W { @parameter: var int id; @public: port output O( int );
            state< start > s { transition --> s { output O( id ); } } }
        instance statemachine< W > a( pop( ids ) ); }";
    assert!(refusal(popped).contains("arguments of an instance that assign variables"));
    let blanks = "system S {
        statemachine A { port output H( fifo< pos_int, 2 > );
            state< start > s { transition --> s { output H( { 4 } ); } } }
        statemachine B { port input T( fifo< int, 2 > );
            state< start > s { transition --> s { input T; } } }
        connect< rdv > { output A->H; input B->T; } }";
    assert!(refusal(blanks).contains("`T` cannot take what `H` carries"));
}

#[test]
fn a_loop_assigns_a_parameter_of_its_name() {
    let looping = network(
        "system S { model statemachine W { @parameter: var int p; @public: port output O;
            state< start > s { transition --> s { for p : 0 .. 2 { } output O; } } }
        instance statemachine< W > a( 7 ); }",
    );
    assert_eq!(format!("{:?}", looping.edges[0].effect.updates), "{a.p: 2}");
}
