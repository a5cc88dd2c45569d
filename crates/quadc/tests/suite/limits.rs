//! Each limit from both sides: just below it everything works, and past it the refusal names it.

use quadc::{Backend, Language, Options};

use crate::support::*;

#[track_caller]
fn works(language: Language, text: &str, output: &str) {
    let program = compiler(language, text);
    for (level, backend) in (0..=3).flat_map(|level| BACKENDS.map(|backend| (level, backend))) {
        let run = program.run(&Options::level(level), backend, b"1").unwrap();
        assert_eq!(behaviour(run), (output.into(), Ok(0)), "-O{level} on {backend}");
    }
}

#[track_caller]
fn is_refused(language: Language, text: &str, limit: &str) {
    let message = compiler(language, text).run(&Options::level(2), Backend::Native, b"").unwrap_err().to_string();
    assert!(message.contains("limit") && message.contains(limit), "{message:.300}");
}

/// Programs that print 1 from inside `depth` brackets or statements.
fn nests(depth: usize) -> [(Language, String); 7] {
    let around = |open: &str, inner: &str, close: &str| format!("{}{inner}{}", open.repeat(depth), close.repeat(depth));
    [
        (Language::SysY, format!("int main() {{ int x = getint(); putint({}); }}", around("x * (", "x", ")"))),
        (Language::SysY, format!("int main() {{ int x = getint(); {} }}", around("if (x) ", "putint(1);", ""))),
        (Language::SysY, format!("int main() {{ {} }}", around("{", "putint(1);", "}"))),
        (Language::Toy, format!("read(x); print {}", around("(", "x", ")"))),
        (Language::Toy, format!("read(x); {}", around("while x > 0 do ", "begin print x; x := 0 end", ""))),
        (Language::S, format!("{{ int x; read(x); {} }}", around("if (x) ", "print(x);", ""))),
        (Language::While, around("begin ", "outparam := inparam", " end")),
    ]
}

#[test]
fn nesting() {
    for (language, text) in nests(9_990) {
        works(language, &text, if matches!(language, Language::S | Language::While) { "1\n" } else { "1" });
    }
    nests(10_001).into_iter().for_each(|(language, text)| is_refused(language, &text, "10,000"));
}

#[test]
fn flat_chains_have_no_limit() {
    let main = |body: String| format!("int main() {{ int x = getint(); {body} }}");
    works(Language::SysY, &main(format!("putint(x{});", " + x".repeat(20_000))), "20001");
    works(Language::SysY, &main(format!("putint(x{});", " && x".repeat(11_000))), "1");
    let arms: String = (2..11_000).map(|key| format!("if (x == {key}) x = {}; else ", key * 7)).collect();
    works(Language::SysY, &main(format!("{arms} x = 5; putint(x);")), "5");
}

#[test]
fn source_size() {
    let padded = |size: usize| format!("print 1{}", " ".repeat(size - 7));
    works(Language::Toy, &padded(64 << 20), "1");
    is_refused(Language::Toy, &padded((64 << 20) + 1), "64 MiB");
}

#[test]
fn quads_in_a_function() {
    is_refused(Language::While, &format!("x := x{}", " + x".repeat(2_000_001)), "2,000,000");
    is_refused(Language::T, &"0 : SKIP\n".repeat(2_000_001), "2,000,000");
}

#[test]
fn a_long_text_is_refused_before_its_end_is_read() {
    let text = format!("int main() {{ return {}1 @", "(".repeat(20_000));
    assert!(
        !compiler(Language::SysY, &text)
            .check(&Options::level(0))
            .unwrap_err()
            .to_string()
            .contains("unexpected character")
    );
}

#[test]
fn static_data() {
    let text = |mebibytes: u32| {
        format!(
            "int a[{mebibytes}][262144]; int main() {{ a[{mebibytes} - 1][262143] = getint(); putint(a[1998][262142 + getint() + 1]); }}"
        )
    };
    works(Language::SysY, &text(1999), "1");
    is_refused(Language::SysY, &text(2001), "2,000 MiB");
    let folder = Folder::with(&[("p.sy", &text(1999))]);
    folder.quadc("run p.sy --stack 2M").expect(1, &["limit of 2,000 MiB"]);
}

#[test]
fn a_small_function_recurses_a_million_deep() {
    let text = "int f(int n) { return n ? f(n - 1) / 2 + n % 3 : 0; } int main() { putint(f(1000000 * getint())); }";
    works(Language::SysY, text, "1");
    Folder::with(&[("p.sy", text)]).quadc_on("run p.sy --stack 64K", "1").expect(70, &["stack overflow"]);
}
