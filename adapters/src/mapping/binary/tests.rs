use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::mapping::tests::{assert_refused, decode_bytes, encode, mapping};
use crate::{Content, Mapping, Message, fuzzing};

/// A mapping that sends and receives the port `A` with the same fields.
fn both_ways(fields: &[&str]) -> Mapping {
    let fields = Value::from(fields);
    mapping(&format!(
        "send.A.binary = {fields}\nreceive = [{{ port = 'A', match.binary = {fields} }}]"
    ))
}

#[test]
fn fields_are_written_as_their_specifications_say_and_read_back() {
    for (fields, args, hex) in [
        (&["0x10 0b", "CAFE"][..], json!([]), "10 0b ca fe"),
        (&["u16 {0}", "u16le {1}", "i24 {2}"], json!([258, 258, -2]), "01 02 02 01 ff ff fe"),
        (&["u64 {0}", "i8 -128"], json!([u64::MAX]), "ff ff ff ff ff ff ff ff 80"),
        (&["u4 3", "u1 {0:bool}", "u2 0b01", "u9 {1}"], json!([true, 257]), "3b 01"),
        (&["varint {0}", "zigzag {1}"], json!([300, -2]), "ac 02 03"),
        (&["str16 MQTT", "str8 a/{0:int}"], json!([7]), "00 04 4d 51 54 54 03 61 2f 37"),
        (&["varstr {0}", "cstr {1}", "text[3] {2}"], json!(["é", "", "a"]), "02 c3 a9 00 61 00 00"),
        (&["text Q", "u32 length+4", "skip 2", "u8 _"], json!([]), "51 00 00 00 07 00 00 00"),
        (&["u8 length", "u8 length-1", "text {0}", "7e"], json!(["ab"]), "04 02 61 62 7e"),
    ] {
        // In a template, a value within text has no type.
        let template: Vec<_> = fields.iter().map(|it| it.replace("{0:int}", "{0}")).collect();
        let (template, fields) = (Value::from(template), Value::from(fields));
        let mapping = mapping(&format!(
            "send.A.binary = {template}\nreceive = [{{ port = 'A', match.binary = {fields} }}]"
        ));
        assert_eq!(encode(&mapping, "A", args.clone()).unwrap().trim_end(), hex);
        let bytes: Vec<u8> = hex.split(' ').map(|it| u8::from_str_radix(it, 16).unwrap()).collect();
        assert_eq!(decode_bytes(&mapping, &bytes.repeat(2)), format!("A{args} A{args}"));
    }
}

#[test]
fn a_value_that_does_not_fit_is_refused() {
    for (field, value, cause) in [
        ("u8 {0}", json!(256), "field 1: 256 does not fit u8, which holds 0 to 255"),
        ("i16le {0}", json!(-32769), "-32768 to 32767"),
        ("varint {0}", json!(-1), "does not fit varint"),
        ("u8 {0}", json!(0.5), "no integer"),
        ("u8 {0}", json!("7"), "no integer"),
        ("str8 {0}", json!("x".repeat(256)), "length of 256 does not fit u8"),
        ("cstr {0}", json!("a\0b"), "holds a NUL"),
        ("text[2] {0}", json!("abc"), "does not fit 2 byte(s)"),
    ] {
        let error = encode(&both_ways(&[field]), "A", json!([value])).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_frame_must_match_as_a_whole() {
    let rules = r#"ignore = { binary = ["ff", "u8 length", "skip rest"] }
        receive = [
          { port = "Flag", match.binary = ["01", "u8 length", "u8 {bool}"] },
          { port = "Name", match.binary = ["02", "u8 length", "str8 {text}"] },
        ]"#;
    for frame in ["", "frame = { length = 'u8', at = 1 }\n"] {
        let mapping = mapping(&format!("{frame}{rules}"));
        let decoded = |bytes| decode_bytes(&mapping, bytes);
        assert_eq!(
            decoded(b"\xff\x02\x01\x01\x01\x01\x01\x02\x02\x01a"),
            r#"Flag[true] Name["a"]"#
        );
        for wrong in [
            &b"\x01\x01\x02"[..],
            b"\x01\x02\x01\x01",
            b"\x02\x02\x05a",
            b"\x02\x02\x01\xc3",
            b"\x01\x01",
        ] {
            assert_eq!(decoded(wrong), "?", "{wrong:?}");
        }
    }
}

#[test]
fn a_string_that_declares_too_much_is_not_waited_for() {
    let received = fuzzing::decode(&both_ways(&["str32 {0}"]), b"\xff\xff\xff\xff", 1);
    let why = "it declares 4294967295 bytes, and the limit is 1 MiB";
    assert_eq!(received[0].content, Content::undecodable(why));
}

#[test]
fn mistakes_are_named() {
    for (fields, cause) in [
        ("['u4 1', '00']", "field 2, `00`: the bit fields before it end 4 bit(s) into a byte"),
        ("['u3 1']", "end 3 bit(s)"),
        ("['u8 256']", "256 does not fit u8"),
        ("['u8']", "its value must be"),
        ("['uint8 1']", "the types are"),
        ("['abc']", "pairs of hex digits"),
        ("[16]", "a field is a string"),
        ("[]", "at least one field"),
        ("['skip 99999999']", "no number of bytes"),
        ("['text {text}']", "say where a frame ends"),
        ("['u8 length', 'skip rest', 'varint 1']", "need fixed sizes"),
    ] {
        assert_refused(&format!("receive = [{{ port = 'A', match.binary = {fields} }}]"), cause);
    }
    assert_refused("ignore = ['a', { binary = '00' }]", "both binary and text");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn an_integer_is_refused_or_reads_back(
        spare in 1..8_u32, bits in 1..=64_u32, is_signed: bool, value: i64, shift in 0..64_u32,
        whole in prop::sample::select(&["varint", "zigzag", "i64le", "u24le", "i16"][..]),
    ) {
        let value = value >> shift;
        let name = format!("{}{bits}", if is_signed { 'i' } else { 'u' });
        let padding = 8 - (spare + bits) % 8;
        let packed = [format!("u{spare} 1"), format!("{name} {{0}}"), format!("u{padding} 0")];
        let range = if is_signed { -(1_i128 << (bits - 1))..1 << (bits - 1) } else { 0..1 << bits };
        let message = Message::new("A", vec![value.into()]);
        let packed = both_ways(&packed.each_ref().map(String::as_str));
        prop_assert_eq!(fuzzing::encode(&packed, &message).is_ok(), range.contains(&value.into()));
        for mapping in [packed, both_ways(&[&format!("{whole} {{0}}")])] {
            if let Ok(bytes) = fuzzing::encode(&mapping, &message) {
                prop_assert_eq!(decode_bytes(&mapping, &bytes), format!("A[{value}]"));
            }
        }
    }
}
