// libdw is loaded at run time, so that gcdump builds, and its wheels work, without it. The few
// declarations here are those of its stable interface.
#include "capture/observe/reading/native_stacks.h"

#include <cxxabi.h>
#include <dlfcn.h>
#include <elf.h>
#include <fcntl.h>
#include <sys/mman.h>

#include <cstdlib>

namespace gcdump::observe {
namespace {

using Handle = void*;

struct FileCallbacks {
  int (*find_elf)(Handle module, void** user_data, const char* name, uint64_t base, char** path,
                  Handle* elf);
  int (*find_debuginfo)(Handle module, void** user_data, const char* name, uint64_t base,
                        const char* path, const char* link, uint32_t checksum, char** found);
  void* section_address;
  char** debuginfo_path;
};

struct ThreadCallbacks {
  pid_t (*next_thread)(Handle session, void* argument, void** thread_argument);
  bool (*get_thread)(Handle session, pid_t thread, void* argument, void** thread_argument);
  bool (*memory_read)(Handle session, uint64_t address, uint64_t* result, void* argument);
  bool (*set_initial_registers)(Handle thread, void* thread_argument);
  void* detach;
  void* thread_detach;
};

struct LibdwFunctions {
  template <class Function>
  Function* find(const char* name) {
    void* function = library == nullptr ? nullptr : dlsym(library, name);
    is_complete &= function != nullptr;
    return reinterpret_cast<Function*>(function);
  }

  void* library = dlopen("libdw.so.1", RTLD_NOW | RTLD_LOCAL);
  bool is_complete = true;
#define GCDUMP_DWFL(name, ...) \
  std::add_pointer_t<__VA_ARGS__> name = find<__VA_ARGS__>("dwfl_" #name)
  GCDUMP_DWFL(begin, Handle(const FileCallbacks*));
  GCDUMP_DWFL(end, void(Handle));
  GCDUMP_DWFL(report_module, Handle(Handle, const char*, uint64_t, uint64_t));
  GCDUMP_DWFL(report_end, int(Handle, void*, void*));
  GCDUMP_DWFL(module_info, const char*(Handle, void***, void*, void*, void*, void*, void*, void*));
  GCDUMP_DWFL(attach_state, bool(Handle, Handle, pid_t, const ThreadCallbacks*, void*));
  GCDUMP_DWFL(thread_state_registers, bool(Handle, int, unsigned, const uint64_t*));
  GCDUMP_DWFL(thread_state_register_pc, void(Handle, uint64_t));
  GCDUMP_DWFL(getthread_frames, int(Handle, pid_t, int (*)(Handle, void*), void*));
  GCDUMP_DWFL(frame_pc, bool(Handle, uint64_t*, bool*));
  GCDUMP_DWFL(addrmodule, Handle(Handle, uint64_t));
  GCDUMP_DWFL(module_addrinfo,
              const char*(Handle, uint64_t, uint64_t*, Elf64_Sym*, void*, void*, void*));
#undef GCDUMP_DWFL
};

const LibdwFunctions& dwfl() {
  static const LibdwFunctions functions;
  return functions;
}

std::string demangled(const char* symbol) {
  constexpr size_t kLongest = 300;
  const std::unique_ptr<char, decltype(&std::free)> name(
      abi::__cxa_demangle(symbol, nullptr, nullptr, nullptr), std::free);
  const bool is_mangled = name != nullptr && std::string_view(symbol).starts_with("_Z");
  return std::string(std::string_view(is_mangled ? name.get() : symbol).substr(0, kLongest));
}

// One region for each executable or library, from its first mapping to its last.
std::vector<postmortem::Region> whole_files(const postmortem::Process& process) {
  std::vector<postmortem::Region> files;
  for (postmortem::Region& region : mapped_files(process)) {
    if (!files.empty() && files.back().path == region.path) {
      files.back().end = region.end;
      files.back().protection |= region.protection;
    } else {
      files.push_back(std::move(region));
    }
  }
  std::erase_if(files, [](const auto& file) { return (file.protection & PROT_EXEC) == 0; });
  return files;
}

}  // namespace

class NativeStacks::Libdw {
 public:
  Libdw(const postmortem::Process& process, std::vector<postmortem::Region>& files)
      : process_(process), session_(dwfl().begin(&kFileCallbacks)) {
    for (const postmortem::Region& file : files) {
      Handle module = dwfl().report_module(session_, file.path.c_str(), file.begin, file.end);
      void** user_data = nullptr;
      dwfl().module_info(module, &user_data, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr);
      if (user_data != nullptr) *user_data = this;
    }
    dwfl().report_end(session_, nullptr, nullptr);
    dwfl().attach_state(session_, nullptr, process.pid(), &kThreadCallbacks, this);
  }
  Libdw(const Libdw&) = delete;
  Libdw& operator=(const Libdw&) = delete;
  ~Libdw() { dwfl().end(session_); }

  void unwind(const StackCopy& stack, std::function<bool(Address)> take) {
    stack_ = &stack;
    const auto visit = [](Handle frame, void* argument) {
      uint64_t place = 0;
      bool is_exact = false;
      if (!dwfl().frame_pc(frame, &place, &is_exact)) return 1;
      return (*static_cast<std::function<bool(Address)>*>(argument))(place) ? 0 : 1;
    };
    dwfl().getthread_frames(session_, process_.pid(), visit, &take);
  }

  // Without a size, the nearest symbol of a stripped library may be that of another function.
  std::string function_at(Address code) const {
    uint64_t offset = 0;
    Elf64_Sym symbol{};
    const char* name = dwfl().module_addrinfo(dwfl().addrmodule(session_, code), code, &offset,
                                              &symbol, nullptr, nullptr, nullptr);
    return name == nullptr || offset >= symbol.st_size ? "" : demangled(name);
  }

 private:
  static int open_module(Handle /*module*/, void** user_data, const char* name, uint64_t /*base*/,
                         char** /*path*/, Handle* /*elf*/) {
    const postmortem::File file =
        open_mapped_file(static_cast<Libdw*>(*user_data)->process_, {.path = name});
    return file ? fcntl(file.descriptor(), F_DUPFD_CLOEXEC, 0) : -1;
  }

  static bool read_stack(Handle /*session*/, uint64_t address, uint64_t* result, void* self) {
    const StackCopy& stack = *static_cast<Libdw*>(self)->stack_;
    const uint64_t offset = address - stack.registers.stack_pointer();
    if (offset >= stack.bytes.size() || stack.bytes.size() - offset < sizeof *result) return false;
    std::memcpy(result, &stack.bytes[offset], sizeof *result);
    return true;
  }

  static bool set_registers(Handle thread, void* self) {
    const Registers& registers = static_cast<Libdw*>(self)->stack_->registers;
    const auto values = registers.in_dwarf_order();
    dwfl().thread_state_register_pc(thread, registers.program_counter());
    return dwfl().thread_state_registers(thread, 0, values.size(), values.data());
  }

  // libdw's own search for debugging information may go to the network.
  static constexpr FileCallbacks kFileCallbacks{
      open_module, [](Handle, void**, const char*, uint64_t, const char*, const char*, uint32_t,
                      char**) { return -1; }};
  static constexpr ThreadCallbacks kThreadCallbacks{
      [](Handle, void*, void**) { return 0; },
      [](Handle, pid_t, void* self, void** thread) { return (*thread = self) != nullptr; },
      read_stack, set_registers};

  const postmortem::Process& process_;
  Handle session_;
  const StackCopy* stack_ = nullptr;
};

StackCopy::StackCopy(const postmortem::Process& process, const Registers& registers)
    : registers(registers) {
  constexpr size_t kMostBytes = 24 << 10;
  bytes = process.memory()(registers.stack_pointer(), kMostBytes);
}

NativeStacks::NativeStacks(const postmortem::Process& process) : files_(whole_files(process)) {
  if (dwfl().is_complete) libdw_ = std::make_unique<Libdw>(process, files_);
}

NativeStacks::~NativeStacks() = default;

void NativeStacks::unwind(const StackCopy& stack, const std::function<bool(Address)>& take) {
  constexpr int kMostFrames = 32;
  if (!libdw_) return void(take(stack.registers.program_counter()));
  int count = 0;
  libdw_->unwind(stack, [&](Address place) { return take(place) && ++count < kMostFrames; });
}

std::vector<NativeFrame> NativeStacks::frames_of(const StackCopy& stack) {
  std::vector<NativeFrame> frames;
  unwind(stack, [&](Address place) {
    // A thread stands after the instruction that matters, which may be the last of its function.
    const NativeFrame& frame = describe(place - 1);
    if (frame.file.empty() || frame.function.starts_with("_PyEval_EvalFrame")) return false;
    frames.push_back(frame);
    return true;
  });
  return frames;
}

const NativeFrame& NativeStacks::describe(Address code) {
  const auto [known, is_new] = known_.try_emplace(code);
  const auto file = std::ranges::upper_bound(files_, code, {}, &postmortem::Region::end);
  if (is_new && file != files_.end() && file->begin <= code)
    known->second = {file->path, code - file->begin, libdw_ ? libdw_->function_at(code) : ""};
  return known->second;
}

}  // namespace gcdump::observe
