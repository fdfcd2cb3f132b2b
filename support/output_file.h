// Output that is whole or absent.
#pragma once

#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

struct ZSTD_CCtx_s;

namespace gcdump {

// Writes beside `path` and takes its name in commit(). Without a commit nothing is left.
// "" and "-" mean standard output; a device or a pipe is written to as it is.
class OutputFile {
 public:
  struct Options {
    bool compress = false;    // zstd, with a checksum
    bool owner_only = false;  // mode 0600
  };

  explicit OutputFile(const std::string& path) : OutputFile(path, Options{}) {}
  OutputFile(const std::string& path, Options options);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  void commit();
  bool is_terminal() const;
  bool takes_escapes() const;

  // Removes every file that is not yet committed. Safe in a signal handler.
  static void discard_unfinished();

 private:
  void drain(bool last);
  void put(std::string_view bytes);
  [[noreturn]] void fail() const;

  std::string name_;
  std::string destination_;
  std::string temporary_;
  std::FILE* file_ = nullptr;
  std::string buffer_;
  std::shared_ptr<ZSTD_CCtx_s> compressor_;
};

}  // namespace gcdump
