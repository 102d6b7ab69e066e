/* A rig's volume, and the account of what each of its pages must hold.
 *
 * 1. `versions` is the last acknowledged state. A transaction that a cut interrupts must be found whole
 *    or absent, and is then sent again, unchanged, until it is acknowledged.
 * 2. After a cut or ageing every page is in doubt, and is read back before it is next overwritten or
 *    trimmed. With the final audit, no loss can go unseen, yet a cut costs no pass over the volume.
 * 3. A lost page is counted once. The rig's clock stands still while the ledger checks. */
#ifndef STRESS_RUN_LEDGER_H
#define STRESS_RUN_LEDGER_H

#include "stress/run/rig.h"
#include "stress/workload/request.h"

enum { LEDGER_BATCH_MAX = 1024 };

struct ledger_change {
    uint32_t page, version;
};

struct ledger {
    struct rig *rig;
    uint32_t pages;
    uint32_t *versions;
    uint32_t last_version;
    uint8_t *in_doubt; /* a bit for each page */
    struct ledger_change *undo;
    size_t undo_count;
    uint8_t *expected, *found; /* a page each */

    uint64_t lost, cuts;
    uint64_t longest_recovery; /* nanoseconds */
    /* If set, called after each recovery, before anything more is written. */
    void (*recovered)(void *context);
    void *context;
};

/* To be freed whatever the result. */
enum status ledger_start(struct ledger *ledger, struct rig *rig, uint32_t pages);
void ledger_free(struct ledger *ledger);

/* All of these ride through cuts, and count a wrong page as lost. They fail with STATUS_READ_ONLY when the
 * chip is worn out, and with STATUS_LOST when the volume cannot be opened again. */

/* Writes and trims, as one transaction if the volume has the room. */
enum status ledger_commit(struct ledger *ledger, const struct request *batch, uint32_t count);
void ledger_read(struct ledger *ledger, uint32_t page);
/* The maintenance that a mount would not put off. */
enum status ledger_maintain(struct ledger *ledger);
/* Ages the chip, and has the patrol read so many pages in idle time. */
enum status ledger_age(struct ledger *ledger, uint32_t days, uint32_t patrol_pages);
/* Closes the volume, opens it again and reads every page. No cut may be armed. */
enum status ledger_audit(struct ledger *ledger);

#endif
