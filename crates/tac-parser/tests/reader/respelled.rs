//! Random programs, written in random spellings and encodings, read back as the same program.

use crate::{good, run};
use fastrand::Rng;
use pretty_assertions::assert_eq;
use tac_parser::{
    BinaryOp, Callee, Condition, Function, Label, Op, Operand, Printer, Program, UnaryOp, print,
    random_program,
};

const SEEDS: u64 = 300;

#[test]
fn random_programs_run_and_survive_printing() {
    for seed in 0..SEEDS {
        let program = random_program(seed);
        let again = good(print(&program)).program;
        assert_eq!(run(&again, ""), run(&program, ""), "seed {seed}");
        assert_eq!(essence(again), essence(program), "seed {seed}");
    }
}

#[test]
fn any_spelling_is_the_same_program() {
    for seed in 0..SEEDS {
        let program = random_program(seed);
        let mut speller = Speller::new(&program, seed);
        let text = speller.file();
        let again = good(speller.encode(&text)).program;
        assert!(essence(again) == essence(program.clone()), "seed {seed}:\n{text}");
    }
}

/// The program without its line numbers, and with each label replaced by its position.
fn essence(mut program: Program) -> Program {
    for function in program.functions.values_mut() {
        let labels = std::mem::take(&mut function.labels);
        function.line = 0;
        for statement in &mut function.body {
            (statement.line, statement.number) = (0, 0);
            if let Op::Goto { target } | Op::Branch { target, .. } = &mut statement.op {
                *target = Label::from_u32(labels[*target].position as u32);
            }
        }
    }
    program
}

/// Spellings are given in one string, with `|` between them and `_` for the thing spelled.
struct Speller<'a> {
    program: &'a Program,
    printer: Printer<'a>,
    rng: Rng,
    /// The number of the function's first statement, if its lines are numbered.
    first_number: Option<usize>,
}

impl<'a> Speller<'a> {
    fn new(program: &'a Program, seed: u64) -> Self {
        Self {
            program,
            printer: Printer::new(program),
            rng: Rng::with_seed(seed),
            first_number: None,
        }
    }

    fn pick<'s>(&mut self, choices: &'s str) -> &'s str {
        let choices: Vec<_> = choices.split('|').collect();
        choices[self.rng.usize(..choices.len())]
    }

    fn wrap(&mut self, forms: &str, inner: &str) -> String {
        self.pick(forms).replace('_', inner)
    }

    fn keyword(&mut self, choices: &str) -> String {
        let word = self.pick(choices);
        if self.rng.u8(..4) == 0 { word.to_uppercase() } else { word.into() }
    }

    fn file(&mut self) -> String {
        let mut text = self.printer.header();
        self.program.functions.values().for_each(|function| text += &self.function(function));
        self.wrap("_|_|```\n_```|--- Three address code ---\n_=====|Generated code:\n\n_", &text)
    }

    fn encode(&mut self, text: &str) -> Vec<u8> {
        let text = text.trim_end().replace('\n', self.pick("\n|\r\n|\r"));
        let marked = format!("\u{FEFF}{text}");
        match self.rng.u8(..5) {
            0 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            1 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            2 => marked.into(),
            3 if !text.contains(|c| c > 'ÿ') => text.chars().map(|c| c as u8).collect(),
            _ => text.into(),
        }
    }

    fn function(&mut self, function: &Function) -> String {
        let canonical = self.printer.function(function, |_| None);
        let (header, rest) = canonical.strip_prefix("func").unwrap().split_once('\n').unwrap();
        let (open, close) =
            self.pick("/end|:/endfunc| {/}|/end_func|/func_end f|/").split_once('/').unwrap();
        let mut text =
            format!("{}{header}{open}\n", self.keyword("func|function|proc|begin_func|func_begin"));
        let declares =
            |line: &&str| ["array ", "float ", "int "].iter().any(|it| line.trim().starts_with(it));
        text.extend(rest.lines().take_while(declares).flat_map(|line| [line, "\n"]));
        self.first_number = *self.rng.choice(&[None, None, Some(0), Some(1), Some(100)]).unwrap();
        let number_form = self.pick("_:|_)|(_)|_.|_ :|_|00_");
        for index in 0..=function.body.len() {
            let labels = function.labels.values().filter(|it| it.position == index);
            match self.first_number {
                Some(first) if index < function.body.len() => {
                    text += &self.wrap(number_form, &(first + index).to_string())
                }
                Some(_) => {}
                None => labels.for_each(|it| {
                    text += &self.wrap("_:\n|_: |_ :\n|label _\n|LABEL _:\n", &it.name)
                }),
            }
            if let Some(statement) = function.body.get(index) {
                let line = self.statement(function, &statement.op);
                text += &self.wrap(
                    " _\n|\t_;\n|\u{A0}_ # note\n| _ // é\n| _ /* a */\n| _\n; note\n\n",
                    &line,
                );
            }
        }
        text + close + "\n"
    }

    fn operand(&mut self, function: &Function, operand: Operand) -> String {
        match operand {
            Operand::Int(value @ 0..) if self.rng.u8(..4) == 0 => format!("{value:#x}"),
            Operand::Int(value @ 0..) => self.wrap("_|_|#_|0_", &value.to_string()),
            _ => self.printer.operand(function, operand),
        }
    }

    fn infix(&mut self, function: &Function, lhs: Operand, sign: &str, rhs: Operand) -> String {
        let sign = match sign {
            "+" => self.pick("+| + | add "),
            "-" => self.pick("-| - | sub |−"),
            "*" => self.pick("*| * | MUL | × "),
            "/" => self.pick("/| / | div "),
            "%" => self.pick("%| % | mod "),
            "<" => self.pick("<| < | lt "),
            "<=" => self.pick("<=| le | ≤ "),
            ">" => self.pick(">| > | gt "),
            ">=" => self.pick(">=| ge |≥"),
            "==" => self.pick("==| == | eq "),
            "!=" => self.pick("!=| <> | ne | ≠ "),
            "&&" => self.pick(" && | and "),
            "||" if self.rng.bool() => " or ",
            other => other,
        };
        format!("{}{sign}{}", self.operand(function, lhs), self.operand(function, rhs))
    }

    fn jump(&mut self, function: &Function, label: Label) -> String {
        let target = match self.first_number {
            Some(first) => (first + function.target(label)).to_string(),
            None => function.labels[label].name.clone(),
        };
        self.keyword("goto|jump|jmp") + &self.wrap(" _| (_)|(_)", &target)
    }

    fn condition(&mut self, function: &Function, condition: Condition) -> String {
        let (word, test) = match condition {
            Condition::NonZero(it) => (self.keyword("if|ifTrue|ifnz"), self.operand(function, it)),
            Condition::Zero(it) => {
                (self.keyword("ifFalse|if_false|ifz|ifnot|if not"), self.operand(function, it))
            }
            Condition::Compare(it, lhs, rhs) => {
                let sign = if it.spelling() == "==" { self.pick("==|=") } else { it.spelling() };
                (self.keyword("if"), self.infix(function, lhs, sign, rhs))
            }
        };
        word + &self.wrap(" _ | (_) | _ then |(_) then ", &test)
    }

    fn statement(&mut self, function: &Function, op: &Op) -> String {
        let canonical = self.printer.expression(function, op);
        let mut before = String::new();
        let value = match *op {
            Op::Copy { src, .. } => self.operand(function, src),
            Op::Unary { op: UnaryOp::Neg, .. } => self.wrap("-_|minus _|uminus _", &canonical[1..]),
            Op::Unary { op: UnaryOp::Not, .. } => self.wrap("!_|not _", &canonical[1..]),
            Op::Unary { op: UnaryOp::ToFloat, .. } => {
                self.wrap("float_|(float) _", &canonical[5..])
            }
            Op::Binary { op: BinaryOp::Min | BinaryOp::Max, .. } => canonical,
            Op::Binary { op, lhs, rhs, .. } => {
                let value = self.infix(function, lhs, op.spelling(), rhs);
                self.wrap("_|_|(_)", &value)
            }
            Op::Goto { target } => self.jump(function, target),
            Op::Branch { condition, target } => {
                self.condition(function, condition) + &self.jump(function, target)
            }
            Op::Call { callee: Callee::Function(callee), ref args, .. } if self.rng.bool() => {
                for &arg in args {
                    before += &format!(
                        "{} {}; ",
                        self.keyword("param|arg|push"),
                        self.operand(function, arg)
                    );
                }
                let count = self.wrap(", _|,_|", &args.len().to_string());
                format!("{} {}{count}", self.keyword("call"), self.program.functions[callee].name)
            }
            Op::Call { .. } => self.wrap("_|call _", &canonical[5..]),
            Op::Return { value: None } => self.keyword("return|ret|halt"),
            Op::Return { .. } => self.keyword("return|ret") + &self.wrap("_|(_)", &canonical[6..]),
            Op::Print { .. } => {
                self.keyword("print|println|write|output") + &self.wrap("_|(_)", &canonical[5..])
            }
            _ => canonical,
        };
        let Some(dest) = op.dest() else { return before + &value };
        before
            + &self.printer.operand(function, dest)
            + self.pick(" = |=| := |:=| <- |<-| ← ")
            + &value
    }
}
