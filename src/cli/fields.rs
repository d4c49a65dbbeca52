//! Named values, as JSON or as a table.

use serde_json::Value;

/// To three places, or null if there is no divisor.
pub fn ratio(dividend: u64, divisor: u64) -> f64 {
    (dividend as f64 / divisor as f64 * 1e3).round() / 1e3
}

/// A line for each key, with its value in each of `objects`. Nested keys are joined by dots.
pub fn table(objects: &[Value]) -> String {
    lines("", &Vec::from_iter(objects))
}

fn lines(key: &str, values: &[&Value]) -> String {
    if let Some(Value::Object(fields)) = values.first() {
        let dot = if key.is_empty() { "" } else { "." };
        let of = |name| values.iter().map(|value| &value[name]).collect::<Vec<_>>();
        return fields.keys().map(|name| lines(&format!("{key}{dot}{name}"), &of(name))).collect();
    }
    let cell = |value: &&Value| match value {
        Value::String(text) => format!("\t{}", text.replace(char::is_control, "_")),
        Value::Null => "\tNA".into(),
        _ => format!("\t{value}"),
    };
    format!("{key}{}\n", String::from_iter(values.iter().map(cell)))
}
