//! CSV and TSV.

use super::*;

#[test]
fn every_layout_gives_the_same_events() {
    for text in [
        "time,port,arg1,arg2\n0,Transc,1250,4\n0.5,Cash,50\n5.5,δ\n",
        "Delay\tPort\tArg 1\tArg 2\r\n0\ttransc\t1250\t4\r\n0.5\tCASH\t50\t\r\n5\tDelta\t\t\r\n",
        "arg2,port,arg1,time\n4,Transc,1250,0\n,Cash,50,0.5\n,quiescence,,5.5\n",
        ",time,port,arg0,arg1,host\n0,0,Transc,1250,4,a\n1,0.5,Cash,50,,b\n2,5.5,δ!,,,c\n",
        "sep=;\nTest of Cash;;;\n;;;\ntime;port;arg1;arg2\n0;Transc;1.250;4\n;;;\n0,5;Cash;50;\n5,5;δ;;\n",
        "time;port;arg1;arg2\n0;Transc;1\u{a0}250;4,0\n0,500;Cash;5E+01\n5,500;δ\n",
        "time , port , arg1 , arg2 ,\n 0 , \"Transc\" , \"1,250\" , 4 ,\n  \n0.5,Cash!,50,,\n5.5,δ,,,\n",
        "time,port,args,quiescence\n0,Transc,\"[1250, 4]\",FALSE\n0.5,Cash,50,\n5.5,,,TRUE\n",
        "time,port,args\n0,Transc,1250,4\n0.5,Cash,[50]\n5.5,δ\n",
        "time|channel|values\n0|Transc|1250 4\n0.5|Cash|50\n5.5|δ\n",
        "delay (s);action\n0;Transc?(1250,4)\n0,5;Cash!50\n5;δ!\n",
        "```csv\ntime,port,arg1,arg2,note\n0,Transc,1250,4,\"a,\n\"\"b\"\"\"\n# 0.2,Cash,1\n0.5,Cash,50\n5.5,δ\n```\n",
        "2025-03-30T01:59:59.5+01:00,Transc,1250,4\n2025-03-30 03:00:00 +0200,Cash,50\n2025-03-30 01:00:05 UTC,δ\n",
    ] {
        reads(text, "0 Transc(1250, 4); 0.5 Cash(50); 5 δ");
    }
}

fn table(rows: &str) -> String {
    format!("delay,port,arg1,arg2\n{rows}\n")
}

#[test]
fn cells_are_typed_by_their_port() {
    for (row, event) in [
        ("Say,007,", r#"Say("007")"#),
        ("Cash,007,", "Cash(7)"),
        ("Say,TRUE", r#"Say("TRUE")"#),
        ("Say,,", r#"Say("")"#),
        ("Say, \" a,\r\nb \" ", r#"Say(" a,\nb ")"#),
        ("Lamp,RED,TRUE", r#"Lamp("Red", true)"#),
        ("Level,-1/3", r#"Level("-1/3")"#),
        ("Level,−1.250", "Level(-1.25)"),
        ("ACK,,", "ACK"),
    ] {
        reads(&table(&format!("1,{row}")), &format!("1 {event}"));
    }
}

#[test]
fn what_is_plainly_wrong_goes_to_the_judge() {
    for (row, event) in [
        ("Cash,0.5", "Cash(0.5)"),
        ("Cash,lots", r#"Cash("lots")"#),
        ("Cash,,", "Cash"),
        ("Cash,1,2,3", "Cash(1, 2, 3)"),
        ("Lamp,Blue,7", r#"Lamp("Blue", 7)"#),
        ("Refund,5", "Refund(5)"),
    ] {
        reads(&table(&format!("1,{row}")), &format!("1 {event}"));
    }
}

#[test]
fn what_may_be_a_right_value_is_an_error_of_the_file() {
    for (row, cause) in [
        ("1,Cash,\"1,000\"", "`1,000` is ambiguous"),
        ("1,Cash,1,000", "`1,000` may be one number or two"),
        ("0,5,Cash,50", "`5` is not the name of a port"),
        ("1,Cash,1.23457E+11", "may have rounded"),
        ("1,Level,02-Jan", "`02-Jan` is not a number"),
        ("1,Cash,n/a", "`n/a` is not a number"),
        ("1,Cash,50,NA", "`NA` may be a value too many"),
        ("1,Cash,$50", "`$50` is not a number"),
        ("1,Cash,#N/A", "a spreadsheet's error"),
        ("#N/A,Cash,5", "the delay `#N/A`"),
        (",Cash,5", "no time"),
        ("1,,5", "no port"),
        ("1,Transc,,4", "value 1 of Transc: it is empty"),
        ("1,Lamp,Red,WAHR", "write true or false"),
        ("1,ack", "may be `Ack` or `ACK`"),
        ("1,δ,4", "a silence carries no value"),
        ("1,Say,\"a\"b", "follows a closing quote"),
        ("1,Say,\"a\n1,Abort", "never closed"),
    ] {
        refuses(table(row), &format!("2: {cause}"));
    }
}

#[test]
fn the_decimal_mark_comes_from_the_files_own_numbers() {
    let level = |rows: &str| format!("delay;port;arg1\n1;Level;1.250\n{rows}");
    reads(&level("0,5;Abort\n"), "1 Level(1250); 0.5 Abort");
    reads(&level("0.125;Abort\n"), "1 Level(1.25); 0.125 Abort");
    refuses(level("1;Say;0,5\n"), "2: write 1250 if it is whole, and 1.2500 if it has decimals");
    refuses(level("1;Level;1.25"), "2: ambiguous");
    refuses(level("0,5;Abort\n0.5;Abort\n"), "4: both decimal points and decimal commas");
    refuses(table("1,Cash,1.000\n\"0,5\",Abort"), "3: both decimal points and decimal commas");
}

#[test]
fn unclear_columns_are_refused() {
    refuses("time,port,amount\n0,Cash,50\n", "2: `50` in the column `amount`");
    refuses("time,port,arg1,limit\n0,Transc,50,4\n", "2: `4` in the column `limit`");
    refuses("time,port,arg1,note\n0,Cash,5,a,b\n", "2: `b` is in a column with no title");
    refuses("time,port,arg1,arg3\n", "1: each once");
    refuses("time,port,time\n", "1: two columns are called `time`");
    refuses("0,Abort\n1,Abort\n2,Abort\n", "3: `2` may be a time or a delay");
    refuses("when,what\nnoon,Cash,5\n", "2: looks like an event");
    reads("0,Transc,50,4\n5,δ\n", "0 Transc(50, 4); 5 δ");
}

#[test]
fn times_are_whole_and_run_forwards() {
    for (time, cause) in [
        ("01/02/2024 09:30:00", "which is the day"),
        ("2024-02-01 09:30", "has no seconds"),
        ("2024-02-01", "has no seconds"),
        ("30:00.3", "has no date"),
        ("2024-02-01T09:00:00", "some dates have an offset"),
        ("2024-02-01T09:00:00+01:00", "time runs backwards"),
        ("7", "some times are numbers"),
    ] {
        let text = format!("time,port\n2024-02-01T09:00:00Z,Abort\n{time},Abort\n");
        refuses(text, &format!("3: {cause}"));
    }
}

#[test]
fn a_unit_in_the_header_needs_the_models() {
    let text = "time (ms),port\n250,Abort\n";
    assert!(read(text).unwrap_err().contains("--unit"));
    let reading = read_from(Cursor::new(text), Some(Duration::from_millis(100)));
    assert_eq!(reading.unwrap().text(), "2.5 Abort");
}

#[test]
fn a_code_page_is_trusted_only_as_far_as_it_is_plausible() {
    let western = read(b"delay,port,arg1\n1,Say,caf\xe9\n").unwrap();
    assert_eq!(western.text(), r#"1 Say("café")"#);
    assert!(western.warnings[0].contains("Windows-1252"));
    refuses(b"delay,port,arg1\n1,Say,\xcf\xf0\xe8\xe2\xe5\xf2\n", "2: save the file as UTF-8");
    refuses(b"delay,port\n5,\xe4\n", "2: save the file as UTF-8");
    let aside = read(b"delay,port,note\n1,Abort,\xcf\xf0\xe8\n").unwrap();
    assert_eq!((aside.text().as_str(), aside.warnings.len()), ("1 Abort", 0));
}
