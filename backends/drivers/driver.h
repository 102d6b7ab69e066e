/* What the three chip drivers have in common.
 *
 * 1. Success is reported only after the chip has answered, at the end of the operation, in a way that
 *    neither a stuck wire nor a chip that was reset would.
 * 2. A failed bus is final. Any other doubt is retried, if the operation is safe to repeat.
 * 3. After any STATUS_LINK the driver is `unsettled`: the chip may be busy or reset, and is waited for
 *    and set up again before it is sent anything else. */
#ifndef BACKENDS_DRIVERS_DRIVER_H
#define BACKENDS_DRIVERS_DRIVER_H

#include "backends/chip/chip.h"
#include "backends/ecc/layer.h"
#include "base/env.h"

enum { DRIVER_ATTEMPTS = 3 };

struct driver_options {
    const struct env *env;      /* for the driver's one allocation and for a CRC; it outlasts the driver */
    bool read_only, keep_locks; /* as in struct device_options */
    bool local;                 /* the chip is emulated in this process: no wires, and free round trips */
};

struct driver;

struct driver_ops {
    struct flash_ops flash;
    /* Waits for the chip and sets it up. */
    enum status (*settle)(struct driver *driver);
    /* Writes the range bits of the protection register, and updates `locked`. STATUS_READ_ONLY if the
     * chip does not take them. NULL where there is no such register. */
    enum status (*set_lock)(struct driver *driver, uint8_t value);
    /* Switches the chip's own ECC, and updates `ecc_off`. Needs has_ecc_switch; NULL where no part has it. */
    enum status (*set_ecc)(struct driver *driver, bool on);
    /* A read and then a program, in one round trip; or NULL. The status is the program's. The read is not
     * repeated, and unless `*was_read` is set its results mean nothing. The page that it reads must have
     * been programmed with no `spare`. */
    enum status (*read_and_program)(struct driver *driver, struct flash_read *read, bool *was_read,
                                    const struct flash_program *program);
    /* Leaves the chip as the next user expects it. */
    void (*leave)(struct driver *driver);
};

/* The first member of each driver's own state, which is one allocation. */
struct driver {
    struct flash flash;
    const struct driver_ops *ops;
    struct chip chip;
    struct driver_options options;
    struct chip_blocks locked;
    bool ecc_off;                   /* reads give the cells as they are, and programs write the whole spare */
    struct ecc_layer *software_ecc; /* NULL, or what corrects `flash` */
    uint8_t unique_id[CHIP_UNIQUE_ID_SIZE];
    uint32_t unique_id_length;

    struct error error; /* the cause of the latest STATUS_LINK */
    bool unsettled;
    bool bus_failed;        /* that cause was the bus's own */
    uint32_t misreads;      /* wrong answers from the chip that were asked for again */
    uint64_t program_delay; /* how much later than typical this chip's programs end, in 1/256 us */
};

/* `size` zeroed bytes that begin with an unsettled driver, or NULL. */
void *driver_create(size_t size, const struct driver_ops *ops, const struct chip *chip,
                    const struct driver_options *options);
/* Ends an open that gave `status`: hands `driver` over in `*opened`, or closes it and fills `error`. */
enum status driver_opened(struct driver *driver, enum status status, struct driver **opened,
                          struct error *error);
/* Takes NULL too. */
void driver_close(struct driver *driver);

/* For a chip with software_ecc: puts `layer` over the driver, in `memory` as ecc_layer_init takes it. If no
 * code is strong enough for the chip, it stays without ECC, and its geometry says so. */
void driver_add_ecc(struct driver *driver, struct ecc_layer *layer, void *memory, size_t size);
/* The chip through its ECC, whoever computes that. */
struct flash *driver_flash(struct driver *driver);

/* Each records the cause, and gives STATUS_LINK. */
#define DRIVER_DOUBT(driver, ...)                                                                            \
    (driver_unsettle((driver), false), FAIL(&(driver)->error, STATUS_LINK, __VA_ARGS__))
enum status driver_bus_failed(struct driver *driver, const struct error *cause);
void driver_unsettle(struct driver *driver, bool bus_failed);

/* Settles the chip, if need be. */
enum status driver_prepare(struct driver *driver);
/* The same, before a program or an erase. STATUS_READ_ONLY if the block may not be changed. */
enum status driver_prepare_write(struct driver *driver, uint32_t block);
/* Whether to repeat an attempt that gave `status`. Counts it in `*attempts`, and in `misreads` once a
 * repeat has cured it. */
bool driver_should_retry(struct driver *driver, enum status status, uint32_t *attempts);

/* Whether two reads of NOR go as one. They do not across a multiple of 64 KiB, where a die may end. */
bool driver_reads_join(const struct driver *driver, const struct flash_read *earlier,
                       const struct flash_read *later);

/* How long to wait for a program inside its batch. Asking too early costs a round trip, so the wait
 * follows the chip: tell driver_program_ended whether the chip was still busy. */
uint32_t driver_program_wait(const struct driver *driver);
void driver_program_ended(struct driver *driver, bool late);

/* How long to pause before asking a busy chip again, when `waited_us` have passed since the first time. */
uint32_t driver_poll_pause(const struct driver *driver, const struct chip_time *time, uint64_t waited_us);

/* For printf: "0b 11". */
struct hex_text {
    char text[3 * CHIP_UNIQUE_ID_SIZE];
};

/* Pure, so that a build which drops a message drops this too. */
struct hex_text hex_text(const uint8_t *bytes, size_t length) __attribute__((pure));

#endif
