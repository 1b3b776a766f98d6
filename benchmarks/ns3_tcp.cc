// TCP connections on given paths, in ns-3. benchmarks/ns3.py builds it, and writes its input.
//
// Standard input, in bits a second and seconds:
//   CONGESTION SEED WARM_UP SECONDS SEGMENT_BYTES NODES LINKS CONNECTIONS
//   per link, which is one way:  FROM TO RATE DELAY QUEUE_PACKETS LOSS
//   per connection:              RATE, then COUNT LINK... for its data, and the same for its acknowledgements
// Standard output: each connection's goodput over SECONDS, one a line.

#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/network-module.h>
#include <ns3/point-to-point-module.h>

#include <deque>
#include <iostream>
#include <vector>

using namespace ns3;

namespace {

constexpr uint32_t HEADER_BYTES = 2 + 20 + 32;  // PPP, IP, and TCP with timestamps
constexpr uint32_t LONGEST_ACK_BYTES = 2 + 20 + 60;
constexpr uint32_t BUFFER_BYTES = 16 << 20;
constexpr uint64_t AT_ONCE = 1'000'000'000'000;  // bits a second
constexpr double START_JITTER = 0.5;
constexpr uint16_t PORT = 5001;
constexpr uint32_t LINK_ADDRESSES = 10 << 24, CONNECTION_ADDRESSES = 11 << 24;

uint32_t segmentBytes;

template <typename Value>
Value Read() {
  Value value;
  NS_ABORT_MSG_UNLESS(std::cin >> value, "the input is cut short or malformed");
  return value;
}

// Each link and each connection has a subnet of its own, with one address for either end.
Ipv4InterfaceAddress EndOf(uint32_t block, uint32_t place, uint32_t end) {
  return {Ipv4Address(block + 4 * place + 1 + end), Ipv4Mask("/30")};
}

struct Port {
  Ptr<Node> node;
  Ptr<Ipv4> ip;
  uint32_t interface;
};

// No address helper is used, since that would install a queue disc.
Port Attach(Ptr<NetDevice> device, Ipv4InterfaceAddress address) {
  auto ip = device->GetNode()->GetObject<Ipv4>();
  uint32_t interface = ip->AddInterface(device);
  ip->AddAddress(interface, address);
  ip->SetUp(interface);
  return {device->GetNode(), ip, interface};
}

// A cable that is used in one direction only, so that the two directions may differ in everything.
class Link {
 public:
  Port near, far;

  Link(const NodeContainer& nodes, uint32_t place) {
    auto from = Read<uint32_t>(), to = Read<uint32_t>();
    auto rate = Read<double>(), delay = Read<double>();
    auto packets = Read<uint32_t>();
    auto loss = Read<double>();
    m_delay = Seconds(delay);
    uint32_t wireBytes = segmentBytes + HEADER_BYTES;
    m_rate = DataRate(static_cast<uint64_t>(rate * wireBytes / segmentBytes));

    // ns-3's queue does not hold the packet in service. It is in bytes, so that an acknowledgement takes no place.
    NS_ABORT_MSG_IF(packets < 2, "a queue must hold two packets or more");
    PointToPointHelper cable;
    cable.DisableFlowControl();
    cable.SetQueue("ns3::DropTailQueue", "MaxSize", QueueSizeValue(QueueSize(BYTES, (packets - 1) * wireBytes)));
    cable.SetChannelAttribute("Delay", TimeValue(Seconds(delay)));
    auto devices = cable.Install(nodes.Get(from), nodes.Get(to));
    m_sender = DynamicCast<PointToPointNetDevice>(devices.Get(0));
    m_sender->TraceConnectWithoutContext("PhyTxBegin", MakeCallback(&Link::Meter, this));
    if (loss > 0) {
      auto errors = CreateObject<RateErrorModel>();
      errors->SetUnit(RateErrorModel::ERROR_UNIT_PACKET);
      errors->SetRate(loss);
      DynamicCast<PointToPointNetDevice>(devices.Get(1))->SetReceiveErrorModel(errors);
    }
    near = Attach(devices.Get(0), EndOf(LINK_ADDRESSES, place, 0));
    far = Attach(devices.Get(1), EndOf(LINK_ADDRESSES, place, 1));
  }

  void Carry(Ipv4Address destination) const {
    auto nextHop = far.ip->GetAddress(far.interface, 0).GetLocal();
    Ipv4StaticRoutingHelper().GetStaticRouting(near.ip)->AddHostRouteTo(destination, nextHop, near.interface);
  }

 private:
  // Called just before the device works out how long the packet takes. Only payload costs capacity.
  void Meter(Ptr<const Packet> packet) {
    bool isAck = packet->GetSize() <= LONGEST_ACK_BYTES;
    m_sender->SetDataRate(isAck ? DataRate(AT_ONCE) : m_rate);
    m_sender->GetChannel()->SetAttribute("Delay", TimeValue(isAck ? AckDelay() : m_delay));
  }

  // Up to a segment's time more or less, as Floyd and Jacobson (1992) advise. With none, 0.04 ms of a link's delay
  // decides whose segments find a full queue, and moves a flow's loss by 30 points. None overtakes another.
  Time AckDelay() {
    double segment = m_rate.CalculateBytesTxTime(segmentBytes + HEADER_BYTES).GetSeconds();
    Time delay = Max(Seconds(0), m_delay + Seconds(m_jitter->GetValue(-segment, segment)));
    m_lastAckAt = Max(m_lastAckAt, Simulator::Now() + delay) + NanoSeconds(1);
    return m_lastAckAt - Simulator::Now();
  }

  Ptr<PointToPointNetDevice> m_sender;
  DataRate m_rate;
  Time m_delay, m_lastAckAt;
  Ptr<UniformRandomVariable> m_jitter = CreateObject<UniformRandomVariable>();
};

// An application writes segments evenly and for ever. What the socket cannot take waits.
class Connection {
 public:
  uint64_t receivedBytes = 0;

  Connection(const std::deque<Link>& links, uint32_t place, Time start) {
    m_gap = Seconds(8.0 * segmentBytes / Read<double>());
    auto source = EndOf(CONNECTION_ADDRESSES, place, 0), target = EndOf(CONNECTION_ADDRESSES, place, 1);
    m_source = source.GetLocal();
    m_sender = Pin(links, source, target);
    m_listener = Pin(links, target, source);
    InetSocketAddress address(target.GetLocal(), PORT);
    m_listener->Bind(address);
    m_listener->Listen();
    m_listener->SetAcceptCallback(MakeNullCallback<bool, Ptr<Socket>, const Address&>(),
                                  MakeCallback(&Connection::Accepted, this));
    m_sender->SetConnectCallback(MakeCallback(&Connection::Write, this), MakeNullCallback<void, Ptr<Socket>>());
    m_sender->SetSendCallback(MakeCallback(&Connection::Drain, this));
    Simulator::Schedule(start, [this, address] { m_sender->Connect(address); });
  }

 private:
  // Reads a path, routes `other` along it, and returns a socket at its start.
  static Ptr<Socket> Pin(const std::deque<Link>& links, Ipv4InterfaceAddress own, Ipv4InterfaceAddress other) {
    std::vector<const Link*> path(Read<uint32_t>());
    for (auto& link : path) {
      link = &links.at(Read<uint32_t>());
      link->Carry(other.GetLocal());
    }
    const Port& first = path.at(0)->near;
    first.ip->AddAddress(first.interface, own);
    return Socket::CreateSocket(first.node, TcpSocketFactory::GetTypeId());
  }

  void Accepted(Ptr<Socket> socket, const Address& peer) {
    NS_ABORT_MSG_IF(InetSocketAddress::ConvertFrom(peer).GetIpv4() != m_source, "a connection left its own address");
    socket->SetRecvCallback(MakeCallback(&Connection::Receive, this));
  }

  void Receive(Ptr<Socket> socket) {
    while (auto packet = socket->Recv()) {
      receivedBytes += packet->GetSize();
    }
  }

  void Write(Ptr<Socket> socket) {
    ++m_backlog;
    Drain(socket, 0);
    Simulator::Schedule(m_gap, &Connection::Write, this, socket);
  }

  void Drain(Ptr<Socket> socket, uint32_t) {
    for (; m_backlog && socket->GetTxAvailable() >= segmentBytes; --m_backlog) {
      NS_ABORT_MSG_IF(socket->Send(Create<Packet>(segmentBytes)) < 0, "a connection broke");
    }
  }

  Ptr<Socket> m_sender, m_listener;
  Ipv4Address m_source;
  Time m_gap;
  uint64_t m_backlog = 0;
};

void ConfigureTcp(const std::string& congestion) {
  Config::SetDefault("ns3::TcpL4Protocol::SocketType", TypeIdValue(TypeId::LookupByName("ns3::" + congestion)));
  Config::SetDefault("ns3::TcpL4Protocol::RecoveryType", TypeIdValue(TcpPrrRecovery::GetTypeId()));
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(segmentBytes));
  Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(10));
  Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(1));
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(BUFFER_BYTES));
  Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(BUFFER_BYTES));
  Config::SetDefault("ns3::TcpSocket::TcpNoDelay", BooleanValue(true));
  Config::SetDefault("ns3::TcpSocket::ConnTimeout", TimeValue(Seconds(1)));
  Config::SetDefault("ns3::TcpSocket::DataRetries", UintegerValue(15));
  Config::SetDefault("ns3::TcpSocketBase::Sack", BooleanValue(true));
  Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(true));
  Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(MilliSeconds(200)));
  Config::SetDefault("ns3::TcpSocketState::EnablePacing", BooleanValue(false));
}

void RunFor(double seconds) {
  Simulator::Stop(Seconds(seconds));
  Simulator::Run();
}

}  // namespace

int main() {
  auto congestion = Read<std::string>();
  RngSeedManager::SetRun(Read<uint32_t>());
  auto warmUp = Read<double>(), seconds = Read<double>();
  segmentBytes = Read<uint32_t>();
  auto nodeCount = Read<uint32_t>(), linkCount = Read<uint32_t>(), connectionCount = Read<uint32_t>();
  ConfigureTcp(congestion);

  NodeContainer nodes(nodeCount);
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  stack.SetRoutingHelper(Ipv4StaticRoutingHelper());
  stack.Install(nodes);

  // Callbacks point into these, and a deque's items never move.
  std::deque<Link> links;
  std::deque<Connection> connections;
  for (uint32_t place = 0; place < linkCount; ++place) {
    links.emplace_back(nodes, place);
  }
  auto jitter = CreateObject<UniformRandomVariable>();
  for (uint32_t place = 0; place < connectionCount; ++place) {
    connections.emplace_back(links, place, Seconds(jitter->GetValue(0, START_JITTER)));
  }

  RunFor(warmUp);
  for (auto& connection : connections) {
    connection.receivedBytes = 0;
  }
  RunFor(seconds);
  for (const auto& connection : connections) {
    std::cout << std::fixed << 8.0 * connection.receivedBytes / seconds << "\n";
  }
  Simulator::Destroy();
}
