//! The servers: a thread for each connection.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::net::TcpListener;
use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use crate::args::{AtmArgs, BankArgs};
use crate::bank::Bank;
use crate::session::Session;
use crate::stderr::say;
use crate::wire::{Clock, Wire, request_arrival_times};

/// Runs the ATM: for ever, or with `--stdio` until its input ends.
///
/// Once it is ready it prints `listening on ADDR`, or `ready` with `--stdio`, on stderr.
pub fn run_atm(args: AtmArgs) -> io::Result<()> {
    let log = args.log.as_deref().map(open_log).transpose()?;
    if args.stdio {
        let mut session = Session::new(&args, Wire::stdio()?, log, 1);
        say("ready");
        return match session.run().and_then(|()| session.linger()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome,
        };
    }
    let listener = bind(&args.listen)?;
    say(&format!("listening on {}", listener.local_addr()?));
    serve(&listener, |client, number| Session::new(&args, client, log.clone(), number).run());
    Ok(())
}

/// Runs the bank for ever. Once all listeners are ready it prints `listening on ADDR` for each,
/// in order, on stderr.
pub fn run_bank(args: BankArgs) -> io::Result<()> {
    let listeners = args.listen.iter().map(|(address, _)| bind(address));
    let listeners = listeners.collect::<io::Result<Vec<_>>>()?;
    for listener in &listeners {
        say(&format!("listening on {}", listener.local_addr()?));
    }
    thread::scope(|scope| {
        for (listener, (_, mode)) in listeners.iter().zip(&args.listen) {
            let bank = || Bank::new(mode.unwrap_or(args.mode), args.delay, args.seed);
            let session = move |atm, _| answer(atm, bank(), Clock::start(args.unit));
            scope.spawn(move || serve(listener, session));
        }
    });
    Ok(())
}

fn answer(mut atm: Wire, mut bank: Bank, clock: Clock) -> io::Result<()> {
    loop {
        if let [true] = clock.wait([Some(&atm)], bank.wake_at()) {
            let Some(inputs) = atm.read(&clock) else {
                return Ok(());
            };
            for input in inputs {
                bank.receive(input.arrived, input.message);
            }
        }
        while let Some(message) = bank.output(clock.now()) {
            atm.write(&message)?;
        }
    }
}

/// Runs `session` for each connection, numbered from 1. A peer that breaks off ends only its own.
fn serve(listener: &TcpListener, session: impl Fn(Wire, usize) -> io::Result<()> + Sync) {
    let session = &session;
    thread::scope(|scope| {
        for (stream, number) in listener.incoming().zip(1..) {
            let started = stream.and_then(|stream| {
                let run = move || session(Wire::socket(stream)?, number);
                thread::Builder::new().spawn_scoped(scope, run)
            });
            if let Err(error) = started {
                say(&format!("cannot serve a connection: {error}"));
                thread::sleep(Duration::from_millis(100));
            }
        }
    });
}

fn bind(address: &str) -> io::Result<TcpListener> {
    let listener = TcpListener::bind(address);
    let listener = listener.map_err(|error| explain(&format!("listen on {address}"), &error))?;
    request_arrival_times(&listener);
    Ok(listener)
}

fn open_log(path: &Path) -> io::Result<Arc<File>> {
    let file = File::options().create(true).append(true).open(path);
    let file = file.map_err(|error| explain(&format!("open {}", path.display()), &error))?;
    Ok(Arc::new(file))
}

fn explain(action: &str, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot {action}: {error}"))
}
