//! Links as a scenario declares them: terminals, instances, datagrams and events, from end to end.

mod common;

use common::{Scratch, json_lines, source};
use serde_json::Value;

const MODEL: &str = "timed system S { statemachine M {
  port input Ask( int n );  port output Reply( int sum );
  port input Open;  port input Quit;  port output Closed;  port output Exit( int status );  port output Gone;
  var int n = 0;  var clock c;
  state< start > idle {
    transition ask --> busy { input Ask( n ); guard 1 <= n <= 100; c := 0; }
    transition open --> idle { input Open; }
    transition quit --> quitting { input Quit; c := 0; }
  }
  state busy { transition reply --> idle { guard c <= 50; output Reply( n + 1 ); } }
  state quitting {
    transition closed --> idle { guard c <= 50; output Closed; }
    transition exit --> idle { guard c <= 50; output Exit( 3 ); }
    transition gone --> idle { guard c <= 50; output Gone; }
  }
} }";

const MAPPING: &str = r#"send = { Ask = "ASK {0}", Quit = "QUIT" }
receive = [{ port = "Reply", match = "REPLY {int}" }]
"#;

/// A scenario whose model has only the ports that `link` and `process` mention.
fn scenario(process: &str, link: &str, path: &str) -> Scratch {
    let scratch = Scratch::new();
    let mut model = MODEL.to_owned();
    for port in ["Open", "Closed", "Exit", "Gone"] {
        if !process.contains(port) && !link.contains(port) {
            let uses = format!(r"port \w+ {port}\b[^;]*;|transition [^\n]*put {port}\b[^\n]*");
            model = regex::Regex::new(&uses).unwrap().replace_all(&model, "").into_owned();
        }
    }
    scratch.write("model.xlia", model);
    let head =
        "model = 'model.xlia'\nunit = '100ms'\ntm = 60\nseed = 1\nretries = 5\nfree_ports = 'p'";
    scratch.write(
        "scenario.toml",
        format!("{head}\n[[process]]\nname = 'sut'\n{process}\n[[link]]\n{link}\n{MAPPING}[[purpose]]\nname = 'it'\npath = '{path}'\n"),
    );
    scratch
}

fn run(scratch: &Scratch) -> Value {
    scratch.tioco(&["run", ".", "--json"]).result()
}

fn folder_of(result: &Value) -> &str {
    result["trace"].as_str().unwrap().trim_end_matches("trace.jsonl")
}

/// Runs the scenario, which must pass live and in a replay, and gives the link of each event.
#[track_caller]
fn links_of_pass(scratch: &Scratch) -> Vec<String> {
    let result = run(scratch);
    assert_eq!(result["verdict"], "PASS", "{result}");
    let [case, trace] =
        ["testcase.json", "trace.jsonl"].map(|it| format!("{}{it}", folder_of(&result)));
    scratch.tioco(&["replay", &case, &trace]).exited(0);
    let events = json_lines(&scratch.read(&trace));
    events.iter().filter_map(|it| Some(it["link"].as_str()?.to_owned())).collect()
}

#[track_caller]
fn assert_ends(scratch: &Scratch, verdict: &str, reason: &str) {
    let result = run(scratch);
    assert!(
        result["verdict"] == verdict && result["reason"].as_str().unwrap().contains(reason),
        "{result}"
    );
}

const TWICE: &str = "ask,reply,ask,reply";

#[test]
fn a_prompt_can_be_named_and_waited_for() {
    let process = r#"command = '''while printf '> ' && read -r _ n; do echo "REPLY $((n+1))"; done'''
        ready = '^> '"#;
    links_of_pass(&scenario(process, "stdio = 'sut'\nprompt = '> '", TWICE));
    let unnamed = scenario(process, "stdio = 'sut'", TWICE);
    unnamed.write(
        "scenario.toml",
        "start_timeout = '2s'\n".to_owned() + &unnamed.read("scenario.toml"),
    );
    assert_ends(&unnamed, "ERROR", "name it with the link's `prompt`");
}

#[test]
fn colours_and_echoes_can_be_stripped() {
    let process = r#"command = '''while read -r a n; do printf '\033[1m%s %d\n\033[0mREPLY %d\n' $a $n $((n+1)); done'''"#;
    links_of_pass(&scenario(process, "stdio = 'sut'\nstrip = ['colour', 'echo']", TWICE));
    assert_ends(&scenario(process, "stdio = 'sut'", TWICE), "FAIL_OUTPUT", r#"strip = "colour""#);
}

#[test]
fn a_system_that_never_flushes_passes_on_a_pty() {
    let process = r#"command = ["env", "-u", "PYTHONUNBUFFERED", "python3", "-c", """
import sys
print('ready')
for line in sys.stdin: print('REPLY', int(line.split()[1]) + 1)"""]
ready = "ready""#;
    links_of_pass(&scenario(process, "pty = 'sut'", TWICE));
}

#[test]
fn an_exit_has_its_status_if_the_port_has_a_parameter() {
    let exiting = |status, port, path| {
        let process = format!("command = 'cat >/dev/null; exit {status}'\non_exit = '{port}'");
        scenario(&process, "stdio = 'sut'\ndisconnect = 'Quit'", path)
    };
    assert_eq!(links_of_pass(&exiting(3, "Exit", "quit,exit")), ["link", "link"]);
    assert_ends(&exiting(4, "Exit", "quit,exit"), "FAIL_OUTPUT", "Exit(4)");
    links_of_pass(&exiting(4, "Gone", "quit,gone"));
}

const SERVER: &str = r#"command = ["python3", "-c", """
import socket, sys
server = socket.socket(socket.AF_UNIX)
server.bind('socket')
server.listen()
print('ready', flush=True)
while True:
    with server.accept()[0] as client, client.makefile() as lines:
        for words in map(str.split, lines):
            if words == ['QUIT']: client.sendall(sys.argv[1].encode()); break
            client.sendall(b'REPLY %d\\n' % (int(words[1]) + 1))""", "LAST_WORDS"]
cwd = "{folder}"
ready = "ready""#;

#[test]
fn each_connection_has_its_own_name_and_lifeline() {
    let link = "unix = '{folder}/socket'\nconnect = 'Open'\non_close = 'Closed'";
    let scratch =
        scenario(&SERVER.replace("LAST_WORDS", ""), link, "open,quit,closed,open,ask,reply");
    assert_eq!(links_of_pass(&scratch), ["link", "link", "link", "link#2", "link#2", "link#2"]);
    let report = scratch.read("results/report.html");
    for shown in [">link</text>", ">link#2</text>", "Reply(sum: "] {
        assert!(report.contains(shown), "{shown}");
    }
    let cut_off = scenario(&SERVER.replace("LAST_WORDS", "REP"), link, "open,quit,closed");
    assert_ends(&cut_off, "ERROR", "in the middle of `REP`");
}

#[test]
fn datagrams_have_no_order() {
    let process = r#"command = ["python3", "-c", """
import socket
server = socket.socket(type=socket.SOCK_DGRAM)
server.bind(('127.0.0.1', {port.p}))
print('ready', flush=True)
while True:
    text, client = server.recvfrom(99)
    server.sendto(b'REPLY %d' % (int(text[4:]) + 1) + b'!' * text.count(b'\\n'), client)"""]
ready = "ready""#;
    let links = links_of_pass(&scenario(process, "udp = '{port.p}'", TWICE));
    assert_eq!(links, ["link@1", "link@2", "link@3", "link@4"]);
}

#[test]
fn each_instance_has_a_link_with_its_own_values() {
    let scratch = Scratch::new();
    let model = "timed system S {
      model statemachine Client {
      @parameter: var int me;
      @public: port input Ask;  port output Reply( int id );
      @private: var clock c;
      @region:
        state< start > idle { transition ask --> busy { input Ask; c := 0; } }
        state busy { transition reply --> idle { guard c <= 500; output Reply( me ); } }
      }
      instance statemachine< Client > a( me: 1 );
      instance statemachine< Client > b( me: 2 );
    }";
    scratch.write("model.xlia", model);
    let scenario = r#"model = "model.xlia"
        unit = "10ms"
        vars.second = 2
        process = [{ name = "a", command = "cat" }, { name = "b", command = "cat" }]
        [[link]]
        stdio = "{instance}"
        instances = { a = { id = 1 }, b = { id = "{second}" } }
        send.Ask = "{instance} is {id}"
        receive = [{ port = "Reply", match = "{instance} is {int}" }]"#;
    scratch.write("scenario.toml", scenario);
    let walk = |setting| {
        scratch
            .tioco(&["walk", ".", "--steps", "20", "--seed", "1", "--json", "--set", setting])
            .result()
    };
    assert_eq!(walk("second=2")["verdict"], "PASS");
    let failed = walk("second=5");
    assert!(
        failed["verdict"] == "FAIL_OUTPUT"
            && failed["reason"].as_str().unwrap().contains("b.Reply(5)"),
        "{failed}"
    );
}

#[test]
fn a_key_that_does_not_suit_its_link_or_its_port_is_pointed_at() {
    for (link, line, cause) in [
        ("udp = 1\non_close = 'Closed'", "on_close", "has no meaning on UDP"),
        ("udp = 1\nframe = 'lines'", "frame", "one datagram is one frame"),
        ("tcp = 1\non_accept = 'Closed'", "on_accept", "needs a link that listens"),
        ("listen = 1\nconnect = 'Open'", "connect", "which the tester opens"),
        ("listen = 1\ntls = true", "tls", "needs `certificate` and `key`"),
        ("tcp = 1\ntls = { cert = 'a' }", "tls", "unknown key `cert`"),
        ("tcp = 1\nbaud = 9600", "baud", "needs a `serial` link"),
        ("tcp = 1\nconnect = 'Open'\nsetup = 'hi'", "setup", "belongs in the model"),
        ("tcp = 1\nconnect = 'Reply'", "connect", "must be an input"),
        ("tcp = 1\non_close = 'Reply'", "on_close", "`on_close` gives none"),
        ("tcp = 1\ndisconnect = 'Quitt'", "disconnect", "did you mean `Quit`"),
        ("tcp = 1\nframe = { length = 'u7' }", "frame", "no whole number of bytes"),
    ] {
        let stderr =
            scenario("command = 'true'", link, TWICE).tioco(&["check", "."]).exited(2).stderr;
        assert!(
            stderr.contains(cause) && stderr.contains(&format!("| {line} = ")),
            "{link}: {stderr}"
        );
    }
}

#[test]
fn each_recipe_of_the_tutorial_is_a_model_and_a_link_that_suit_each_other() {
    let tutorial = std::fs::read_to_string(source("docs/tutorial.md")).unwrap();
    let recipes = tutorial.split("\n## ").find(|it| it.starts_with("Recipes")).unwrap();
    let recipes: Vec<_> = recipes.split("\n### ").skip(1).collect();
    assert!(recipes.len() >= 5);
    for recipe in recipes {
        let (scratch, blocks) = (Scratch::new(), recipe.split("```").collect::<Vec<_>>());
        scratch.write("model.xlia", blocks[1]);
        scratch.write("scenario.toml", blocks[3].replacen("toml", "model = 'model.xlia'", 1));
        assert_eq!(scratch.tioco(&["check", "."]).exited(0).stderr, "", "{recipe}");
    }
}
