// What a store keeps of format 1. The program that wrote it gave some wrong verdicts, so they are
// still shown for their own campaigns, but serve no other.
#pragma once

#include "storage/database.h"

namespace patchsieve {

// It only adds keys, and may be repeated after a crash.
void MigrateFromFormat1(Database& database);

// How many of the campaign's events date from format 1. Nothing for a campaign that is newer.
std::optional<uint64_t> EventsOfFormat1(const Database& database, const std::string& campaign);
void ForgetFormat1Campaign(Database& database, const std::string& campaign);

// True once, where the store holds results of format 1.
bool TakeFormat1Notice(Database& database);

}  // namespace patchsieve
