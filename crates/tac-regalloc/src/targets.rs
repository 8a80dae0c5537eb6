//! The register files and C calling conventions of x86-64, AArch64 and RISC-V.
//!
//! A register's [index](Reg::index) is its number in the processor's instruction encoding. Integer
//! registers are of [`RegClass::INT`], floating-point ones of [`RegClass::FLOAT`], and either kind
//! takes one 8-byte unit of stack.
//!
//! ```
//! use tac_regalloc::{RegClass, targets::X86_64};
//!
//! let first = X86_64.arguments(RegClass::INT).next().unwrap();
//! assert_eq!(X86_64.register_name(first), Some("rdi"));
//! assert!(X86_64.caller_saved().contains(first)); // what a call clobbers
//! assert!(!X86_64.machine().allocatable().contains(X86_64.register("rsp").unwrap()));
//! ```

use crate::{Machine, Reg, RegClass, RegSet};

/// A processor's registers and their roles in calls.
#[derive(Debug, PartialEq, Eq)]
pub struct Abi {
    name: &'static str,
    /// Of each class, by number. Every list here is of names with spaces between.
    registers: [&'static str; 2],
    reserved: &'static str,
    callee_saved: &'static str,
    arguments: &'static str,
    results: &'static str,
}

/// x86-64 under the System V ABI. The stack and frame pointers are reserved.
pub const X86_64: Abi = Abi {
    name: "x86-64",
    registers: [
        "rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15",
        "xmm0 xmm1 xmm2 xmm3 xmm4 xmm5 xmm6 xmm7 xmm8 xmm9 xmm10 xmm11 xmm12 xmm13 xmm14 xmm15",
    ],
    reserved: "rsp rbp",
    callee_saved: "rbx rbp r12 r13 r14 r15",
    arguments: "rdi rsi rdx rcx r8 r9 xmm0 xmm1 xmm2 xmm3 xmm4 xmm5 xmm6 xmm7",
    results: "rax rdx xmm0 xmm1",
};

/// AArch64 under AAPCS64, with the low 64 bits of the vector registers. Reserved are the linker's
/// `x16` and `x17`, the platform's `x18`, the frame pointer, the link register and `sp`.
pub const AARCH64: Abi = Abi {
    name: "aarch64",
    registers: [
        "x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13 x14 x15 \
         x16 x17 x18 x19 x20 x21 x22 x23 x24 x25 x26 x27 x28 x29 x30 sp",
        "d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 d10 d11 d12 d13 d14 d15 \
         d16 d17 d18 d19 d20 d21 d22 d23 d24 d25 d26 d27 d28 d29 d30 d31",
    ],
    reserved: "x16 x17 x18 x29 x30 sp",
    callee_saved: "x19 x20 x21 x22 x23 x24 x25 x26 x27 x28 x29 d8 d9 d10 d11 d12 d13 d14 d15",
    arguments: "x0 x1 x2 x3 x4 x5 x6 x7 d0 d1 d2 d3 d4 d5 d6 d7",
    results: "x0 x1 d0 d1 d2 d3",
};

/// RV64GC under the LP64D ABI, where a float argument that finds no float register goes the way of
/// an integer. Reserved are `zero`, `ra`, `sp`, `gp`, `tp` and the frame pointer `s0`.
pub const RISCV64: Abi = Abi {
    name: "riscv64",
    registers: [
        "zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 \
         a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6",
        "ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 \
         fa6 fa7 fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11",
    ],
    reserved: "zero ra sp gp tp s0",
    callee_saved: "s0 s1 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 \
                   fs0 fs1 fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11",
    arguments: "a0 a1 a2 a3 a4 a5 a6 a7 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7",
    results: "a0 a1 fa0 fa1",
};

impl Abi {
    /// `x86-64`, `aarch64` or `riscv64`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Every register, reserved or not, with its assembly name.
    pub fn registers(&self) -> impl Iterator<Item = (Reg, &'static str)> + use<> {
        RegClass::all().zip(self.registers).flat_map(|(class, names)| {
            names.split(' ').enumerate().map(move |(index, name)| (class.reg(index), name))
        })
    }

    /// The register with this assembly name.
    pub fn register(&self, name: &str) -> Option<Reg> {
        self.registers().find(|&(_, other)| other == name).map(|(reg, _)| reg)
    }

    /// The assembly name of `reg`, if the processor has it.
    pub fn register_name(&self, reg: Reg) -> Option<&'static str> {
        self.registers().find(|&(other, _)| other == reg).map(|(_, name)| name)
    }

    /// The register file to allocate for: all but the reserved registers.
    pub fn machine(&self) -> Machine {
        let all: RegSet = self.registers().map(|(reg, _)| reg).collect();
        let allocatable = all - self.list(self.reserved).collect();
        Machine::new(allocatable)
            .with_callee_saved(allocatable & self.list(self.callee_saved).collect())
    }

    /// The allocatable registers that a call may destroy: its [clobbers](crate::Function::clobbers).
    pub fn caller_saved(&self) -> RegSet {
        let machine = self.machine();
        machine.allocatable() - machine.callee_saved()
    }

    /// The registers that carry arguments of `class`, in order.
    pub fn arguments(&self, class: RegClass) -> impl Iterator<Item = Reg> {
        self.list(self.arguments).filter(move |reg| reg.class() == class)
    }

    /// The registers that carry results of `class`, in order.
    pub fn results(&self, class: RegClass) -> impl Iterator<Item = Reg> {
        self.list(self.results).filter(move |reg| reg.class() == class)
    }

    fn list(&self, names: &'static str) -> impl Iterator<Item = Reg> {
        names.split(' ').filter_map(|name| self.register(name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec::Vec;

    const INT: RegClass = RegClass::INT;
    const FLOAT: RegClass = RegClass::FLOAT;

    fn numbers(regs: impl Iterator<Item = Reg>) -> Vec<usize> {
        regs.map(Reg::index).collect()
    }

    #[test]
    fn every_listed_name_is_a_register() {
        for abi in [X86_64, AARCH64, RISCV64] {
            for names in [abi.reserved, abi.callee_saved, abi.arguments, abi.results] {
                assert_eq!(abi.list(names).count(), names.split(' ').count(), "{names}");
            }
        }
    }

    #[test]
    fn x86_64_follows_system_v() {
        assert_eq!(X86_64.machine().callee_saved(), INT.regs([3, 12, 13, 14, 15]));
        let volatile = INT.regs([0, 1, 2, 6, 7, 8, 9, 10, 11]) | FLOAT.regs(0..16);
        assert_eq!(X86_64.caller_saved(), volatile);
        assert_eq!(numbers(X86_64.arguments(INT)), [7, 6, 2, 1, 8, 9]);
        assert_eq!(numbers(X86_64.arguments(FLOAT)), Vec::from_iter(0..8));
        assert_eq!(numbers(X86_64.results(INT)), [0, 2]);
    }

    #[test]
    fn aarch64_follows_aapcs64() {
        assert_eq!(AARCH64.machine().callee_saved(), INT.regs(19..29) | FLOAT.regs(8..16));
        assert_eq!(AARCH64.caller_saved(), INT.regs(0..16) | FLOAT.regs((0..8).chain(16..32)));
        for class in [INT, FLOAT] {
            assert_eq!(numbers(AARCH64.arguments(class)), Vec::from_iter(0..8));
            assert_eq!(AARCH64.results(class).next(), Some(class.reg(0)));
        }
    }

    #[test]
    fn riscv64_follows_lp64d() {
        let saved = INT.regs([9]) | INT.regs(18..28) | FLOAT.regs((8..10).chain(18..28));
        assert_eq!(RISCV64.machine().callee_saved(), saved);
        let integers = INT.regs((5..8).chain(10..18).chain(28..32));
        assert_eq!(RISCV64.caller_saved(), integers | (FLOAT.regs(0..32) - saved));
        for class in [INT, FLOAT] {
            assert_eq!(numbers(RISCV64.arguments(class)), Vec::from_iter(10..18));
            assert_eq!(numbers(RISCV64.results(class)), [10, 11]);
        }
    }
}
