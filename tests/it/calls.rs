//! The `calls` of a fixture: any command lines, with patterns for what they print.

use std::fs;

use regex_lite::RegexBuilder;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::cases::{Case, items, texts};
use crate::support::restic::hex;
use crate::support::{command, finish};

pub(crate) const KEYS: &str = "about args tz stdin status json sha256 has lacks stderr_has";

pub(crate) fn check(case: &Case) {
    let dir = case.dir.path();
    for call in items(&case.expected["calls"]) {
        let input = call["stdin"]
            .as_str()
            .map(|name| fs::read(dir.join(name)).unwrap());
        let mut command = command(dir, &texts(&call["args"]));
        if let Some(zone) = call["tz"].as_str() {
            command.env("TZ", zone);
        }
        if let Some(sha256) = call["sha256"].as_str() {
            let output = command.output().unwrap();
            assert!(output.status.success(), "{call} gives {output:?}");
            assert_eq!(hex(&Sha256::digest(output.stdout)), sha256, "{call}");
            continue;
        }
        let ran = finish(&mut command, input.as_deref());
        let status = match call.get("status") {
            Some(Value::Array(allowed)) => json!({"$any": allowed}),
            Some(status) => status.clone(),
            None => json!(0),
        };
        let is_printed = |pattern: &&str| is_in(pattern, &ran.stdout);
        assert!(
            fits(&status, &json!(ran.status))
                && call.get("json").is_none_or(|want| fits(want, &ran.json()))
                && texts(&call["has"]).iter().all(is_printed)
                && !texts(&call["lacks"]).iter().any(is_printed)
                && texts(&call["stderr_has"])
                    .iter()
                    .all(|pattern| is_in(pattern, &ran.stderr)),
            "{call} gives {ran:?}"
        );
    }
}

fn is_in(pattern: &str, text: &str) -> bool {
    let regex = RegexBuilder::new(pattern).multi_line(true).build();
    regex.unwrap().is_match(text)
}

/// An object needs only the keys of the pattern, and a list must match item by item.
fn fits(pattern: &Value, got: &Value) -> bool {
    match (pattern, got) {
        (Value::Object(fields), _) => {
            fields
                .iter()
                .all(|(key, want)| match key.strip_prefix('$') {
                    Some(operator) => holds(operator, want, got),
                    None => got.get(key).is_some_and(|got| fits(want, got)),
                })
        }
        (Value::Array(want), Value::Array(got)) => {
            want.len() == got.len() && want.iter().zip(got).all(|(want, got)| fits(want, got))
        }
        _ => pattern == got,
    }
}

fn holds(operator: &str, operand: &Value, got: &Value) -> bool {
    let is_item = |want: &Value| items(got).iter().any(|item| fits(want, item));
    let patterns = items(operand);
    match operator {
        "min" => got.as_u64() >= operand.as_u64(),
        "any" => patterns.iter().any(|want| fits(want, got)),
        _ if !got.is_array() => false,
        "len" => *operand == items(got).len(),
        "has" => patterns.iter().all(is_item),
        "lacks" => !patterns.iter().any(is_item),
        "set" => patterns.len() == items(got).len() && patterns.iter().all(is_item),
        _ => panic!("no such operator: ${operator}"),
    }
}

#[test]
fn a_pattern_can_fail() {
    let got = json!({"ids": ["a", "b"], "bytes": 5});
    assert!(fits(
        &json!({"ids": {"$set": ["b", "a"]}, "bytes": {"$min": 5}}),
        &got
    ));
    for pattern in [
        json!({"id": {"$lacks": ["c"]}}),
        json!({"ids": {"$lacks": ["a"]}}),
        json!({"ids": {"$set": ["a"]}}),
        json!({"ids": ["b", "a"]}),
        json!({"bytes": {"$any": [{"$min": 6}, {"$len": 0}]}}),
    ] {
        assert!(!fits(&pattern, &got), "{pattern}");
    }
}
