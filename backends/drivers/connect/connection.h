/* What the files of driver_connect share. Each kind of part has a file that identifies and opens it. */
#ifndef BACKENDS_DRIVERS_CONNECT_CONNECTION_H
#define BACKENDS_DRIVERS_CONNECT_CONNECTION_H

#include "backends/drivers/connect.h"
#include "backends/drivers/spi_batch.h"

enum { SPI_ID_SIZE = 3, ID_REPEATS = 32 };

/* NAND wants an address byte after the opcode; NOR sends its id at once, and ignores what it is sent. */
#define READ_NAND_ID ((struct spi_command){.opcode = 0x9f, .address_bytes = 1})
#define READ_NOR_ID  ((struct spi_command){.opcode = 0x9f})

struct connection {
    const struct connect_options *options;
    struct spi_bus *spi;
    struct nand_bus *nand;
    struct error *error;
    bool bus_failed;
    struct chip chip;
    uint32_t repeats;
    uint8_t ids[ID_REPEATS * CHIP_ID_MAX];
    struct spi_batch batch;
};

/* connection.c */

/* Gives STATUS_LINK and the bus's own error, unless `status` is STATUS_OK. */
enum status connection_check_bus(struct connection *link, enum status status);
/* Fills `ids`, with one id every CHIP_ID_MAX bytes. */
enum status connection_read_spi_ids(struct connection *link, struct spi_command command);
/* STATUS_LINK unless every id in `ids` begins with the same `length` bytes. */
enum status connection_check_ids(struct connection *link, size_t length);
bool id_is_silent(const uint8_t *id, size_t length);

/* Each identify_ fills in `link->chip`. The two for SPI give STATUS_NOT_FOUND, and no line, if the chip
 * is none of theirs. */

enum status identify_spi_nand(struct connection *link);
enum status behaves_as_nand(struct connection *link, bool *is_nand);
enum status open_spi_nand(struct connection *link, struct driver **driver);

enum status wake_spi_chip(struct connection *link);
enum status identify_spi_nor(struct connection *link);
enum status open_spi_nor(struct connection *link, struct driver **driver);

enum status identify_parallel(struct connection *link);
enum status open_parallel(struct connection *link, struct driver **driver);

enum status identify_described(struct connection *link);

/* refusal.c */

/* STATUS_DEVICE, and the line for an id that no part has. `id` has room for CHIP_ID_MAX bytes. */
enum status connection_refuse_id(struct connection *link, const uint8_t *id, size_t length);
/* STATUS_DEVICE and its line if the chip behaves as an SPI NAND; STATUS_NOT_FOUND if not. */
enum status refuse_spi_nand(struct connection *link);

#endif
