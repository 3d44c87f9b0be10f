#include "paraopt/io/text_source.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>
#include <vector>

#include "io/codecs.hpp"
#include "io/foreign_format.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::io {

namespace {

/// UTF-16 or UTF-32, by a byte-order mark or by the zero bytes of a first character that is ASCII.
std::optional<std::string> wide_charset(std::string_view start) {
    using namespace std::string_view_literals;
    if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
    if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
    const bool two_bytes = start.size() >= 2 && (start[0] == '\0') != (start[1] == '\0');
    if (!start.starts_with("\xFF\xFE") && !start.starts_with("\xFE\xFF") && !two_bytes) return std::nullopt;
    return start[0] == '\xFE' || start[0] == '\0' ? "UTF-16BE" : "UTF-16LE";
}

}  // namespace

struct TextSource::State {
    static constexpr std::size_t longest_line = std::size_t{1} << 30U;

    std::string name;
    int descriptor = -1;
    std::string unread;
    std::string head;  ///< unpacked, but not yet decoded
    Encoding encoding;
    std::optional<Inflater> inflater;
    std::optional<CharsetConverter> converter;
    bool started = false;
    bool allows_infinities = false;
    std::optional<double> free_side;

    std::string buffer;
    std::size_t position = 0;
    std::size_t offset = 0;
    std::int64_t line_number = 0;
    std::vector<Line> returned;
    WarningHandler on_warning;
    std::vector<MatrixView> matrices;

    State() = default;
    State(const State&) = delete;
    State& operator=(const State&) = delete;
    ~State() {
        if (descriptor > STDIN_FILENO) close(descriptor);
    }

    // Each stage returns nothing only at the end of the file.
    std::string raw() {
        if (descriptor < 0 || !unread.empty()) return std::exchange(unread, {});
        std::string bytes(std::size_t{1} << 16U, '\0');
        ssize_t count = 0;
        while ((count = read(descriptor, bytes.data(), bytes.size())) < 0) {
            if (errno != EINTR) fail("cannot read: {}", std::strerror(errno));
        }
        bytes.resize(static_cast<std::size_t>(count));
        if (count == 0 && descriptor == STDIN_FILENO) descriptor = -1;  // a terminal would wait for a second Ctrl-D
        return bytes;
    }

    std::string unpacked() {
        if (!inflater) return raw();
        while (true) {
            if (std::string text = inflater->next(); !text.empty()) return text;
            std::string packed = raw();
            if (packed.empty() && !inflater->is_complete()) fail("the gzip data is truncated");
            if (packed.empty()) return {};
            inflater->feed(std::move(packed));
        }
    }

    std::string decoded() {
        if (!started) return first_piece();
        if (!converter) return unpacked();
        for (std::string bytes = unpacked(); !bytes.empty(); bytes = unpacked()) {
            if (std::string text = converter->convert(bytes); !text.empty()) return text;
        }
        if (converter->is_inside_character()) fail("the {} text is truncated", encoding.charset);
        return {};
    }

    /// Reads on until `head` has so many bytes, even from a slow pipe.
    void extend_head(std::size_t count) {
        while (head.size() < count) {
            const std::string more = unpacked();
            if (more.empty()) break;
            append_unpacked(head, more);
        }
    }

    void read_head(std::size_t count) {
        constexpr std::size_t magic_number_size = 8;
        extend_head(magic_number_size);
        if (!inflater && head.starts_with("\x1F\x8B")) {
            encoding.gzip = true;
            inflater.emplace().feed(std::exchange(head, {}));
        }
        extend_head(std::max(count, magic_number_size));
    }

    std::string first_piece() {
        started = true;
        read_head(0);
        std::string text = std::exchange(head, {});
        refuse_foreign_format(text);
        if (const auto charset = wide_charset(text)) {
            encoding.charset = *charset;
            text = converter.emplace(encoding.charset, "UTF-8").convert(text);
        }
        encoding.byte_order_mark = text.starts_with("\xEF\xBB\xBF");
        if (encoding.byte_order_mark) text.erase(0, 3);
        return text.empty() ? decoded() : text;
    }

    std::size_t line_length() {
        std::size_t length = 0;
        while (true) {
            const std::string_view rest = std::string_view(buffer).substr(position);
            while (length < rest.size() && rest[length] != '\n' && rest[length] != '\r') ++length;
            if (length < rest.size() && rest[length] == '\n') return length + 1;
            if (length + 1 < rest.size()) return length + (rest[length + 1] == '\n' ? 2 : 1);
            if (length > longest_line) fail("line {} is longer than {} bytes", line_number + 1, longest_line);
            const std::string more = decoded();
            if (more.empty()) return rest.size();
            if (more.find('\0') != std::string::npos) fail("this is not a text file: it holds a NUL byte");
            buffer.erase(0, std::exchange(position, 0)).append(more);
        }
    }

    std::optional<Line> next_line() {
        const std::size_t length = line_length();
        if (length == 0) return std::nullopt;
        Line line = {buffer.substr(position, length), ++line_number, offset};
        position += length;
        if (!is_utf8(line.text)) {
            encoding.charset = "WINDOWS-1252";
            line.was_windows_1252 = true;
            line.text = CharsetConverter(encoding.charset, "UTF-8").convert(line.text);
        }
        offset += line.text.size();
        return line;
    }
};

TextSource::TextSource(const std::string& path) : state_(std::make_unique<State>()) {
    state_->name = path == "-" ? "standard input" : path;
    state_->descriptor = path == "-" ? STDIN_FILENO : open(path.c_str(), O_RDONLY | O_CLOEXEC);
    if (state_->descriptor < 0) fail("{}: cannot open: {}", path, std::strerror(errno));
}

TextSource::TextSource(std::string name, std::string bytes) : state_(std::make_unique<State>()) {
    state_->name = std::move(name);
    state_->unread = std::move(bytes);
}

TextSource::TextSource(std::string name, std::vector<MatrixView> matrices)
    : TextSource(std::move(name), std::string()) {
    state_->matrices = std::move(matrices);
}

TextSource::TextSource(TextSource&&) noexcept = default;
TextSource& TextSource::operator=(TextSource&&) noexcept = default;
TextSource::~TextSource() = default;

std::optional<Line> TextSource::next_line() {
    if (state_->returned.empty()) return with_context([&] { return name(); }, [&] { return state_->next_line(); });
    Line line = std::move(state_->returned.back());
    state_->returned.pop_back();
    return line;
}

void TextSource::put_back(Line line) { state_->returned.push_back(std::move(line)); }

std::string TextSource::read_rest() {
    std::string text;
    while (const auto line = next_line()) text += line->text;
    return text;
}

TextSource::Unread TextSource::unread() const {
    if (!state_->returned.empty()) return {};
    return {std::string_view(state_->buffer).substr(state_->position), state_->line_number + 1, state_->offset};
}

void TextSource::skip(std::size_t bytes, std::int64_t lines) {
    state_->position += bytes;
    state_->offset += bytes;
    state_->line_number += lines;
}

std::string TextSource::peek(std::size_t count) {
    if (!state_->started) with_context([&] { return name(); }, [&] { state_->read_head(count); });
    return state_->head.substr(0, count);
}

std::string TextSource::read_bytes() {
    with_context([&] { return name(); }, [&] { state_->read_head(SIZE_MAX); });
    return std::exchange(state_->head, {});
}

const std::vector<MatrixView>& TextSource::matrices() const { return state_->matrices; }

void TextSource::allow_infinities() { state_->allows_infinities = true; }

bool TextSource::allows_infinities() const { return state_->allows_infinities; }

void TextSource::allow_free_side(double infinity) {
    allow_infinities();
    state_->free_side = infinity;
}

std::optional<double> TextSource::free_side() const { return state_->free_side; }

void TextSource::set_warning_handler(WarningHandler handler) { state_->on_warning = std::move(handler); }

const WarningHandler& TextSource::warning_handler() const { return state_->on_warning; }

void TextSource::warn(std::int64_t line, std::string_view message) const {
    if (state_->on_warning) state_->on_warning(formatted("{}: line {}: {}", name(), line, message));
}

const std::string& TextSource::name() const { return state_->name; }

const Encoding& TextSource::encoding() const { return state_->encoding; }

}  // namespace paraopt::io
