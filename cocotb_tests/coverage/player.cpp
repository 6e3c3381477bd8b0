// Runs stream_bench.v without cocotb, whose start would take longer than most mutants live.
// Each line of standard input is a command:
//   set NAME VALUE   writes one of the bench's variables
//   get NAME         prints one, in hexadecimal
//   run CYCLES       simulates that long at most, and prints 1 if a pass ended, or else 0
//   time RATE        prints the CPU time so far, in hexadecimal, with so many units to the second
#include <ctime>
#include <iostream>
#include <string>

#include "Vtop.h"
#include "verilated.h"
#include "verilated_syms.h"
#include "verilated_vpi.h"
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

static vpiHandle variable(const std::string& name) {
    std::string path = "goldcell_bench." + name;
    vpiHandle handle = vpi_handle_by_name(path.data(), nullptr);
    if (!handle) {
        std::cout << "error: the bench has no " << name << std::endl;
        std::exit(1);
    }
    return handle;
}

static s_vpi_value read(vpiHandle handle, int format) {
    s_vpi_value value{format, {}};
    vpi_get_value(handle, &value);
    return value;
}

int main(int argc, char** argv) {
    VerilatedContext context;
    // With idle threads beside it, the C library would lock a file for each character.
    context.threads(1);
    context.commandArgs(argc, argv);
    Vtop top{&context, ""};
    top.eval();
    // Polling through VPI would cost more than a small core does.
    const auto* scope = context.scopeFind("goldcell_bench");
    const auto* is_done = static_cast<const CData*>(scope->varFind("got_done")->datap());

    std::string command, name, text;
    while (std::cin >> command >> name) {
        if (command == "set" && std::cin >> text) {
            s_vpi_value value{vpiHexStrVal, {text.data()}};
            vpi_put_value(variable(name), &value, nullptr, vpiNoDelay);
        } else if (command == "get") {
            std::cout << read(variable(name), vpiHexStrVal).value.str << std::endl;
        } else if (command == "time") {
            std::cout << std::hex << std::clock() * std::stol(name) / CLOCKS_PER_SEC << std::endl;
        } else {
            bool ended = false;
            for (long edges = 2 * std::stol(name); edges > 0 && !ended; --edges) {
                const bool was_done = *is_done;
                context.time(top.nextTimeSlot());
                top.eval();
                ended = *is_done && !was_done;
            }
            std::cout << ended << std::endl;
        }
    }
    top.final();
#if VM_COVERAGE
    context.coveragep()->write();
#endif
}
