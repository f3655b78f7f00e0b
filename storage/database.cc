#include "storage/database.h"

#include <fmt/format.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>
#include <rocksdb/utilities/checkpoint.h>

#include "core/text.h"
#include "storage/migration.h"

namespace patchsieve {
namespace {

constexpr const char* kFormatKey = "format";

// RocksDB's own log lies in the store, and aborts the process once that disk is full. Every error
// also comes as a Status.
class NoLog : public rocksdb::Logger {
 public:
  void Logv(const char*, va_list) override {}
  void Logv(rocksdb::InfoLogLevel, const char*, va_list) override {}
};

// After an error the owner opens the database again. RocksDB must not resume behind its back.
class NoRecovery : public rocksdb::EventListener {
 public:
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason, rocksdb::Status,
                            bool* recovers) override {
    *recovers = false;
  }
};

rocksdb::Options MakeOptions() {
  rocksdb::Options options;
  options.create_if_missing = true;
  options.compression = rocksdb::kLZ4Compression;
  // Commit writes the log, once for many requests.
  options.manual_wal_flush = true;
  options.write_buffer_size = 32 << 20;
  // Nearly every lookup is for a patch that the store does not know.
  options.memtable_prefix_bloom_size_ratio = 0.02;
  options.memtable_whole_key_filtering = true;
  options.allow_concurrent_memtable_write = false;  // One thread writes.
  options.allow_fallocate = false;
  options.max_open_files = 256;
  options.info_log = std::make_shared<NoLog>();
  options.listeners.push_back(std::make_shared<NoRecovery>());
  rocksdb::BlockBasedTableOptions table;
  table.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  return options;
}

}  // namespace

class Database::Impl {
 public:
  void Check(const rocksdb::Status& status) const {
    if (!status.ok())
      throw StoreError(fmt::format("the store in {}: {}", folder.string(), status.ToString()));
  }

  fs::path folder;
  std::unique_ptr<rocksdb::DB> db;
  bool dirty = false;
};

Database::Database(const fs::path& folder) : impl_(std::make_unique<Impl>()) {
  impl_->folder = folder;
  rocksdb::DB* db = nullptr;
  const rocksdb::Status status = rocksdb::DB::Open(MakeOptions(), folder, &db);
  if (status.IsIOError() && Contains(status.ToString(), "/LOCK") && !status.IsNoSpace() &&
      Contains(status.ToString(), "lock ")) {
    throw StoreBusy(fmt::format(
        "another patchsieve is using {}; wait for it, or give this one a --state of its own",
        folder.parent_path().string()));
  }
  impl_->Check(status);
  impl_->db.reset(db);
  const std::optional<std::string> format = Get(kFormatKey);
  if (!format) {
    Put(kFormatKey, std::to_string(kStoreFormat));
  } else if (*format == "1") {
    MigrateFromFormat1(*this);
    Put(kFormatKey, std::to_string(kStoreFormat));
    Commit();
  } else if (*format != std::to_string(kStoreFormat)) {
    throw StoreError(fmt::format(
        "the store in {} has format {}, and this patchsieve knows only those up to {}; use "
        "a newer patchsieve",
        folder.string(), Printable(*format), kStoreFormat));
  }
}

Database::~Database() = default;

std::optional<std::string> Database::Get(const std::string& key) const {
  std::string value;
  const rocksdb::Status status = impl_->db->Get({}, key, &value);
  if (status.IsNotFound()) return std::nullopt;
  impl_->Check(status);
  return value;
}

void Database::Put(const std::string& key, std::string_view value) {
  impl_->dirty = true;
  impl_->Check(impl_->db->Put({}, key, value));
}

void Database::Remove(const std::string& key) {
  impl_->dirty = true;
  impl_->Check(impl_->db->Delete({}, key));
}

void Database::RemovePrefix(const std::string& prefix) {
  impl_->dirty = true;
  std::string end = prefix;
  ++end.back();
  impl_->Check(impl_->db->DeleteRange({}, impl_->db->DefaultColumnFamily(), prefix, end));
}

void Database::Scan(const std::string& prefix, const Visitor& visit,
                    const std::string& from) const {
  const std::unique_ptr<rocksdb::Iterator> each(impl_->db->NewIterator({}));
  for (each->Seek(prefix + from); each->Valid() && each->key().starts_with(prefix); each->Next()) {
    if (!visit(each->key().ToStringView().substr(prefix.size()), each->value().ToStringView()))
      break;
  }
  impl_->Check(each->status());
}

void Database::Commit() {
  if (impl_->dirty) impl_->Check(impl_->db->FlushWAL(/*sync=*/true));
  impl_->dirty = false;
}

void Database::Compact() { impl_->Check(impl_->db->CompactRange({}, nullptr, nullptr)); }

void Database::BackUp(const fs::path& folder) {
  Commit();
  rocksdb::Checkpoint* raw = nullptr;
  impl_->Check(rocksdb::Checkpoint::Create(impl_->db.get(), &raw));
  impl_->Check(std::unique_ptr<rocksdb::Checkpoint>(raw)->CreateCheckpoint(folder));
}

}  // namespace patchsieve
