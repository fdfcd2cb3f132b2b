// What `gcdump explore` can show: the causes, an object, its referrers, the types, and so on.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "analysis/browse/browser.h"
#include "analysis/results/report.h"

namespace gcdump {

// A list of rows. Their text is made only when they are on the screen, and is not escaped yet.
struct Page {
  struct Row {
    std::string text;
    ObjectIndex object = kNoObject;  // whose referrers can be asked for
    std::function<Page()> open;
    std::vector<std::string> details;  // for the lower part of the screen
  };

  std::string title;
  std::vector<std::string> summary;
  std::string heading;
  size_t size = 0;
  std::function<Row(size_t)> row;
  ObjectIndex subject = kNoObject;
  bool is_text = false;  // it has only its summary, which scrolls
};

class PageMaker {
 public:
  // Does the long work.
  explicit PageMaker(HeapSession& session);

  Page causes() const;
  Page object(ObjectIndex object) const;
  Page referrers(ObjectIndex object) const;
  Page details(ObjectIndex object) const;
  // The object that `text` is an expression for, or else a list of those that have the text.
  Page search(const std::string& text) const;
  static Page help();
  static Page text(std::string title, std::vector<std::string> lines);

 private:
  Page types() const;
  Page list(Page page, Listing listing) const;
  Page::Row row_of_cause(const Finding& cause) const;
  ObjectIndex object_of(const Finding& cause) const;

  HeapSession& session_;
  const Browser browser_;
  const Report report_;
  const std::vector<TypeTotals> types_;
  std::vector<Page::Row> first_rows_;
};

}  // namespace gcdump
