//! Generates a test case and runs it from an ordinary `#[tokio::test]`:
//! `cargo test --example from_a_test`. With `cargo run --example from_a_test` it prints the outcome.

use std::error::Error;

use tioco::{Model, Outcome, Settings, Specification, System};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;

const MODEL: &str = "
timed system Doubler {
@composite:
    statemachine Doubler {
    @public:
        port input Ask(int);
        port output Answer(int);
    @private:
        var int n;
        var clock urational waited;
    @region:
        state<start> idle {
            transition ask --> busy { input Ask(n); guard(0 <= n <= 100); waited := 0; }
        }
        state busy {
            transition answer --> idle { guard(waited <= 5); output Answer(2 * n); }
        }
    }
}";

/// The system under test: a server that doubles, and is wrong by `offset`.
async fn serve(listener: TcpListener, offset: i64) -> std::io::Result<()> {
    let (reader, mut writer) = listener.accept().await?.0.into_split();
    let mut lines = BufReader::new(reader).lines();
    while let Some(line) = lines.next_line().await? {
        let asked: serde_json::Value = serde_json::from_str(&line)?;
        let answer = 2 * asked["args"][0].as_i64().unwrap_or_default() + offset;
        writer
            .write_all(format!("{{\"port\": \"Answer\", \"args\": [{answer}]}}\n").as_bytes())
            .await?;
    }
    Ok(())
}

async fn test_a_server(offset: i64) -> Result<Outcome, Box<dyn Error>> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let system = System::tcp(listener.local_addr()?.to_string());
    tokio::spawn(serve(listener, offset));

    // `TestCase::load` reads one from a file instead.
    let case = Model::from_xlia(MODEL)?.generate_path(&["ask", "answer"])?.case;
    let mut settings = Settings::default();
    settings.time_out = Some(10.into());
    Ok(tioco::run(&Specification::from(&case), &system, &settings).await)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    println!("{}", test_a_server(0).await?);
    Ok(())
}

#[tokio::test]
async fn the_server_conforms() {
    let outcome = test_a_server(0).await.unwrap();
    assert_eq!(outcome.verdict(), tioco::Verdict::Pass, "{outcome}");
}

#[tokio::test]
async fn a_server_that_is_off_by_one_does_not() {
    let outcome = test_a_server(1).await.unwrap();
    assert_eq!(outcome.verdict(), tioco::Verdict::FailOutput, "{outcome}");
}
